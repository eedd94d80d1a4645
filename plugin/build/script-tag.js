import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const FILE = 'scenelink.min.js';
const ENTRIES = ['index', 'phaser', 'hybrid', 'colyseus', 'peerjs', 'overlay'];

/** The licences of the packages that a bundle holds. */
function licencesOf({ inputs }) {
  const folders = Object.keys(inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const notices = [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const files = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
    const texts = files.map((file) => readFileSync(join(folder, file), 'utf8'));
    return [`${name} ${version} (${license})`, ...texts].join('\n\n');
  });
  return [readFileSync('LICENSE', 'utf8'), ...notices].join(`\n${'-'.repeat(80)}\n`);
}

/**
 * A Rollup plugin that joins the built entries into one file, which sets the global `Scenelink`. It uses esbuild
 * because that keeps an inlined `import()` lazy, and PeerJS opens a WebRTC connection as soon as it is evaluated.
 */
export const scriptTag = () => ({
  name: 'script-tag',
  async writeBundle({ dir }) {
    const { metafile } = await build({
      stdin: { contents: ENTRIES.map((name) => `export * from './${name}.js';`).join('\n'), resolveDir: dir },
      outfile: join(dir, FILE),
      globalName: 'Scenelink',
      format: 'iife',
      target: 'es2022',
      bundle: true,
      minify: true,
      metafile: true,
      legalComments: 'none',
      banner: { js: `/*! Scenelink. Its licence and those of its parts are in ${FILE}.LICENSE.txt. */` },
    });
    writeFileSync(join(dir, `${FILE}.LICENSE.txt`), licencesOf(metafile));
  },
});
