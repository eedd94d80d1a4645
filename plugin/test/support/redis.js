import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { findProgram } from './find-program.js';
import { freePort, temporaryFolder } from './server.js';
import { until } from './until.js';

/** For `describeNeeding`. */
export const REDIS = { Redis: findProgram('redis-server') };

/** A Redis of the test's own, on loopback. It stores nothing, so `stop` and `start` also empty it. */
export async function startRedis({ password } = {}) {
  const folder = temporaryFolder();
  const port = await freePort();
  const args = ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', '--dir', folder.path];
  if (password) args.push('--requirepass', password);
  let child;
  const redis = {
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    port,
    async start() {
      let output = '';
      child = spawn(REDIS.Redis, args, { stdio: ['ignore', 'pipe', 'ignore'] });
      child.stdout.on('data', (text) => (output += text));
      await until(() => /Ready to accept/.test(output) || child.exitCode !== null, 'Redis to start');
      if (child.exitCode !== null) throw new Error(`Redis did not start:\n${output}`);
    },
    async stop() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    /** Stops answering and leaves its connections open, as in a partition. */
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    close: () => redis.stop().finally(folder.remove),
  };
  await redis.start();
  return redis;
}
