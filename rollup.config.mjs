import { existsSync, readFileSync, rmSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import typescript from '@rollup/plugin-typescript';
import { dts } from 'rollup-plugin-dts';

const { paths } = JSON.parse(readFileSync('tsconfig.json', 'utf8')).compilerOptions;

/** One entry for each name under which the package is imported. */
const entries = Object.fromEntries(
  Object.entries(paths)
    .map(([name, [source]]) => [name.split('/')[1] ?? 'index', source])
    .filter(([, source]) => existsSync(source)),
);

const external = (id) => !id.startsWith('.') && !isAbsolute(id);

const output = (format, extension) => ({
  dir: 'dist',
  format,
  entryFileNames: `[name].${extension}`,
  chunkFileNames: `chunks/[name]-[hash].${extension}`,
  hoistTransitiveImports: false,
  minifyInternalExports: false,
});

/** The command runs as an ES module only. */
const withoutCommand = { name: 'without-command', generateBundle: (_, bundle) => void delete bundle['cli.cjs'] };

const clean = { name: 'clean', buildStart: () => rmSync('dist', { recursive: true, force: true }) };

export default [
  {
    input: { ...entries, cli: 'plugin/src/server/cli.ts' },
    external,
    plugins: [
      clean,
      typescript({
        noEmit: false,
        noCheck: true,
        rootDir: 'plugin/src',
        outDir: 'dist',
      }),
    ],
    output: [output('es', 'js'), { ...output('cjs', 'cjs'), interop: 'auto', plugins: [withoutCommand] }],
  },
  {
    input: entries,
    external,
    plugins: [dts()],
    output: [output('es', 'd.ts'), output('es', 'd.cts')],
  },
];
