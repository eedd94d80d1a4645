import { dirname, resolve } from 'node:path';
import { transform } from 'esbuild';
import { findShortNames } from './short-names.js';

/** A Rollup plugin that turns the TypeScript source into JavaScript, with short names for internal members. */
export function transpile(compilerOptions) {
  let mangleCache, mangleProps;
  return {
    name: 'transpile',
    buildStart({ input }) {
      mangleCache = findShortNames(Object.values(input), compilerOptions, 'plugin/src');
      mangleProps = new RegExp(`^(${Object.keys(mangleCache).join('|')})$`);
    },
    resolveId: (id, importer) => importer && resolve(dirname(importer), id.replace(/\.js$/, '.ts')),
    async transform(source, sourcefile) {
      const { code, map } = await transform(source, {
        loader: 'ts',
        target: compilerOptions.target.toLowerCase(),
        tsconfigRaw: { compilerOptions },
        sourcefile,
        sourcemap: true,
        mangleProps,
        mangleCache,
      });
      return { code, map };
    },
  };
}
