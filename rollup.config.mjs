import { readFileSync, rmSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { dts } from 'rollup-plugin-dts';
import { scriptTag } from './plugin/build/script-tag.js';
import { transpile } from './plugin/build/transpile.js';
import { typeExports } from './plugin/build/type-exports.js';

const { compilerOptions } = JSON.parse(readFileSync('tsconfig.json', 'utf8'));

/** One entry for each name under which the package is imported. */
const entries = Object.fromEntries(
  Object.entries(compilerOptions.paths).map(([name, [source]]) => [name.split('/')[1] ?? 'index', source]),
);

const external = (id) => !id.startsWith('.') && !isAbsolute(id);

/** The command runs as an ES module only. */
const withoutCommand = {
  name: 'without-command',
  generateBundle(_options, bundle) {
    delete bundle['cli.cjs'];
    delete bundle['cli.cjs.map'];
  },
};

/** `rollup -c --configDist DIR` builds into another folder, which it empties first. */
export default ({ configDist: dir = 'dist' }) => {
  const output = (format, extension) => ({
    dir,
    format,
    entryFileNames: `[name].${extension}`,
    chunkFileNames: `chunks/[name]-[hash].${extension}`,
    hoistTransitiveImports: false,
    minifyInternalExports: false,
  });
  const values = {};
  const noteValues = {
    name: 'note-values',
    renderChunk: (_code, { name, isEntry, exports }) => void (isEntry && (values[name] = exports)),
  };
  const clean = { name: 'clean', buildEnd: (error) => void (error || rmSync(dir, { recursive: true, force: true })) };

  return [
    {
      input: { ...entries, cli: 'plugin/src/server/cli.ts' },
      external,
      treeshake: { moduleSideEffects: false },
      plugins: [transpile(compilerOptions), clean],
      output: [
        { ...output('es', 'js'), sourcemap: true, plugins: [noteValues, scriptTag()] },
        { ...output('cjs', 'cjs'), sourcemap: true, interop: 'auto', plugins: [withoutCommand] },
      ],
    },
    {
      input: entries,
      external,
      plugins: [dts(), typeExports((entry) => values[entry])],
      output: [output('es', 'd.ts'), output('es', 'd.cts')],
    },
  ];
};
