import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createBuildFolder, ROOT } from '../support/bundle.js';

/** Runs a program, and resolves with its status and all that it printed. */
export const run = (cwd, program, ...args) =>
  new Promise((resolve) => {
    execFile(program, args, { cwd, env: { ...process.env, NO_COLOR: '1' }, maxBuffer: 2 ** 26 }, (error, out, err) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, output: out + err }),
    );
  });

/** Runs a script of the checkout's `node_modules`. */
export const runTool = (cwd, script, ...args) =>
  run(cwd, process.execPath, join(ROOT, 'node_modules', script), ...args);

/**
 * A game's folder with a fresh build at `node_modules/scenelink`. It lies inside the checkout, whose
 * `node_modules` supplies the dependencies.
 */
export async function buildIntoGame() {
  const { path, remove } = createBuildFolder();
  const home = join(path, 'node_modules/scenelink');
  mkdirSync(home, { recursive: true });
  // Without its scripts, or packing it would build again.
  const { scripts, ...manifest } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  writeFileSync(join(home, 'package.json'), JSON.stringify(manifest));
  copyFileSync(join(ROOT, 'LICENSE'), join(home, 'LICENSE'));
  // These two keep the checkout's own from leading `scenelink` to the source.
  writeFileSync(join(path, 'package.json'), '{ "private": true, "type": "module" }');
  writeFileSync(join(path, 'tsconfig.json'), '{}');

  const dist = join(home, 'dist');
  const { status, output } = await runTool(ROOT, 'rollup/dist/bin/rollup', '-c', '--configDist', dist);
  if (status !== 0) {
    remove();
    throw new Error(`The build failed:\n${output}`);
  }
  return { path, home, dist, manifest, buildLog: output, remove };
}
