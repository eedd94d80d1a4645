import { spawnSync } from 'node:child_process';
import { ROOT } from './pages.js';

test('every example compiles in strict mode', () => {
  const args = ['node_modules/typescript/bin/tsc', '--project', 'docs/examples'];
  const { status, stdout } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8' });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
}, 600_000);
