import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const USAGE = 'node demo-game/build.js [--static [--peer-server URL] [--ice URL]...]';

/** Turns `turn:user:password@host:port` or `stun:host:port` into what WebRTC takes. */
function parseIceServer(text) {
  const [, scheme, username, credential, address] =
    /^(stuns?|turns?):(?:([^:@]+):(.+)@)?([^\s@/]+)$/.exec(text.trim()) ?? [];
  if (!scheme || scheme.startsWith('turn') !== Boolean(username)) {
    throw new Error('--ice looks like stun:example.com:3478 or turn:user:password@example.com:3478.');
  }
  return { urls: `${scheme}:${address}`, username, credential };
}

function parsePeerServer(text) {
  if (!/^https?:\/\//.test(text.trim()) || !URL.canParse(text)) {
    throw new Error('--peer-server looks like https://example.com:9000/path.');
  }
  const { protocol, hostname, port, pathname, searchParams } = new URL(text);
  const secure = protocol === 'https:';
  const key = searchParams.get('key') ?? undefined;
  return { host: hostname, port: Number(port || (secure ? 443 : 80)), path: pathname, secure, key };
}

/** The options for `peerjs()` that a command line asks for, or `null` for the build that has a server. */
export function readPeerjsOptions(args) {
  const options = {
    static: { type: 'boolean' },
    'peer-server': { type: 'string' },
    ice: { type: 'string', multiple: true },
  };
  const { static: isStatic, 'peer-server': server, ice } = parseArgs({ args, options }).values;
  if (isStatic) return { ...(server !== undefined && parsePeerServer(server)), iceServers: ice?.map(parseIceServer) };
  if (server !== undefined || ice) throw new Error('--peer-server and --ice go with --static.');
  return null;
}

/** Writes both pages to `outdir`. With the root `tsconfig`, `scenelink` is its source and not the built package. */
export async function buildDemo({ outdir, peerjs = null, tsconfig }) {
  await build({
    entryPoints: { game: join(HERE, 'src/main.ts'), babylon: join(HERE, 'src/babylon/main.ts') },
    outdir,
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    chunkNames: 'chunks/[hash]',
    define: { IS_STATIC: String(peerjs !== null), PEERJS_OPTIONS: JSON.stringify(peerjs) },
    ...(tsconfig ? { tsconfig } : { tsconfigRaw: {} }),
  });
  cpSync(join(HERE, 'public'), outdir, { recursive: true });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  try {
    const peerjs = readPeerjsOptions(process.argv.slice(2));
    const outdir = join(HERE, peerjs ? 'dist-static' : 'dist');
    rmSync(outdir, { recursive: true, force: true });
    await buildDemo({ outdir, peerjs });
    console.log(`Built the demo in ${outdir}`);
  } catch (error) {
    // esbuild has printed its own errors.
    console.error(
      error.errors ? 'Has the package been built? Run: npm run build' : `${error.message}\nUsage: ${USAGE}`,
    );
    process.exitCode = 1;
  }
}
