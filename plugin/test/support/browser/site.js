import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import express from 'express';
import { ROOT } from '../bundle.js';

const PAGE =
  '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><body style="margin:0"><script type="module" src="page.js"></script>';

/** Bundles a page's script with the package's source. `script` is a path or a file URL, and `source` is code. */
export async function bundleForBrowser({ script, source, ...esbuildOptions }) {
  const input = source
    ? { stdin: { contents: source, resolveDir: ROOT, loader: 'ts' } }
    : { entryPoints: [String(script).startsWith('file:') ? fileURLToPath(String(script)) : script] };
  const options = {
    absWorkingDir: ROOT,
    tsconfig: join(ROOT, 'tsconfig.json'),
    bundle: true,
    format: 'esm',
    write: false,
  };
  const { outputFiles } = await build({ ...input, ...options, ...esbuildOptions });
  return outputFiles[0].text;
}

/** Serves a script as `page.js` under a page that loads it, or a `folder` as it is, or both. */
export async function serveSite({ folder, html = PAGE, ...bundle }) {
  const app = express();
  if (bundle.script || bundle.source) {
    const code = await bundleForBrowser(bundle);
    app.get('/', (_request, response) => response.type('html').send(html));
    app.get('/page.js', (_request, response) => response.type('js').send(code));
  }
  if (folder) app.use(express.static(folder));
  const server = createServer(app).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
