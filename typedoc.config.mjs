import { readFileSync } from 'node:fs';

const { paths } = JSON.parse(readFileSync('tsconfig.json', 'utf8')).compilerOptions;

export default {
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
