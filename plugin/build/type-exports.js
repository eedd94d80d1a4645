/**
 * A Rollup plugin for declarations. Bundling them turns `export type { Lobby }` into `export { Lobby }`, so that
 * `instanceof Lobby` would compile and then fail. `valuesOf(entry)` lists what the entry exports at run time.
 */
export const typeExports = (valuesOf) => ({
  name: 'type-exports',
  generateBundle(_options, bundle) {
    for (const chunk of Object.values(bundle).filter(({ isEntry }) => isEntry)) {
      const isValue = (specifier) => valuesOf(chunk.name).includes(specifier.split(' ').at(-1));
      const mark = (specifier) =>
        isValue(specifier) || specifier.startsWith('type ') ? specifier : `type ${specifier}`;
      chunk.code = chunk.code.replace(/(?<=^export \{ ).*?(?= \})/gm, (list) => list.split(', ').map(mark).join(', '));
    }
  },
});
