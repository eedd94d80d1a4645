import { readFileSync } from 'node:fs';

const { paths } = JSON.parse(readFileSync('tsconfig.json', 'utf8')).compilerOptions;

/** Names each module as users import it. */
function nameModules(app) {
  app.converter.on('resolveBegin', ({ project }) => {
    for (const module of project.children) {
      module.name = Object.keys(paths).find((name) => paths[name][0] === `./plugin/src/${module.name}/index.ts`);
    }
  });
}

export default {
  plugin: [nameModules],
  name: 'Scenelink',
  entryPoints: Object.values(paths).flat(),
  out: 'docs/api',
  readme: 'none',
  excludeInternal: true,
  excludePrivate: true,
  excludeExternals: true,
  disableSources: true,
  // `npm run typecheck` reports those.
  skipErrorChecking: true,
  treatWarningsAsErrors: true,
};
