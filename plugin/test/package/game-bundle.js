import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

/**
 * Bundles entries of the built package as a game in `folder` would, in one minified file, leaving out Phaser, PeerJS
 * and the Colyseus SDK. Returns its gzipped size, the source files that it holds, and what it still imports.
 */
export async function bundleGame(folder, entries) {
  const { outputFiles, metafile, warnings } = await build({
    stdin: { contents: entries.map((entry) => `export * from '${entry}';`).join('\n'), resolveDir: folder },
    tsconfigRaw: {},
    external: ['phaser', '@babylonjs/*', 'peerjs', '@colyseus/sdk'],
    outfile: 'game.js',
    format: 'esm',
    target: 'es2022',
    bundle: true,
    minify: true,
    sourcemap: 'external',
    metafile: true,
    write: false,
    logLevel: 'silent',
  });
  const [map, code] = outputFiles;
  return {
    gzipBytes: gzipSync(code.contents, { level: 9 }).length,
    sources: JSON.parse(map.text).sources.map((path) => path.replace(/^.*(plugin\/src|node_modules)\//, '')),
    imports: [...new Set(metafile.outputs['game.js'].imports.map(({ path }) => path))].sort(),
    warnings,
  };
}
