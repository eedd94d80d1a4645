import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

/** A new folder inside the checkout, so that what is built there finds `node_modules`. */
export function createBuildFolder() {
  mkdirSync(join(ROOT, '.build'), { recursive: true });
  const path = mkdtempSync(join(ROOT, '.build', 'test-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

/** Bundles a script with the package's source, for a child process. Dependencies stay outside. */
export async function bundleForNode(entry, outfile) {
  const tsconfig = join(ROOT, 'tsconfig.json');
  await build({
    entryPoints: [entry],
    outfile,
    tsconfig,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
  return outfile;
}
