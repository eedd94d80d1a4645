import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runNode, temporaryFolder } from '../support/server.js';

const LAB = new URL('../support/browser/lab.js', import.meta.url);

/** Starts a lab, with no browser, on a machine whose `unshare` refuses. */
async function startLab(CI) {
  const folder = temporaryFolder();
  writeFileSync(join(folder.path, 'unshare'), '#!/bin/sh\necho "not permitted here" >&2; exit 3', { mode: 0o755 });
  const script = `import { Lab } from '${LAB}'; await new Lab().start();`;
  const run = runNode(['--input-type=module', '-e', script], { env: { CI, NO_NAMESPACES: '', PATH: folder.path } });
  return { status: await run.exited.finally(folder.remove), stderr: run.stderr };
}

(process.platform === 'win32' ? describe.skip : describe)('where namespaces cannot be made', () => {
  test('the lab says why, and falls back to loopback', async () => {
    expect(await startLab('')).toEqual({
      status: 0,
      stderr: expect.stringMatching(/held to loopback.*status 3: not permitted here/),
    });
  });

  test('in CI the lab says why, and fails', async () => {
    expect(await startLab('1')).toEqual({ status: 1, stderr: expect.stringMatching(/status 3: not permitted here/) });
  });
});
