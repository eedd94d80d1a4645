import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { forward } from './forward.js';

const IS_ROOT = process.getuid?.() === 0;
const UNSHARE = ['unshare', IS_ROOT ? '-n' : '-rn'];
const KEEPER = fileURLToPath(new URL('keeper.js', import.meta.url));
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };

function probeNamespaces() {
  if (process.env.NO_NAMESPACES) return 'NO_NAMESPACES is set';
  const args = [UNSHARE[1], 'sh', '-c', 'nsenter -V && ip link add v0 type veth peer name v1'];
  const { status, signal, error, stderr } = spawnSync(UNSHARE[0], args, { env, encoding: 'utf8' });
  if (status === 0) return undefined;
  const outcome = error ? `could not run (${error.message})` : `ended with ${signal ?? `status ${status}`}`;
  return [`\`${UNSHARE.join(' ')}\` ${outcome}`, stderr?.trim()].filter(Boolean).join(': ');
}

/** Why this machine does not let us make private networks, if it does not. `NO_NAMESPACES=1` pretends so. */
export const NAMESPACE_FAULT = probeNamespaces();
export const HAS_NAMESPACES = !NAMESPACE_FAULT;

/** A network with nothing but a loopback. Namespaces made `within` another can be wired to it. */
export async function createNamespace(within) {
  const [program, ...args] = [...(within ? [...within.enter, 'unshare', '-n'] : UNSHARE), process.execPath, KEEPER];
  const keeper = spawn(program, args, { env, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  await new Promise((resolve, reject) => {
    keeper.once('message', resolve).once('error', reject);
    keeper.once('exit', (status, signal) => reject(new Error(`No namespace: unshare ended with ${signal ?? status}.`)));
  });
  const enter = [
    'nsenter',
    `--target=${keeper.pid}`,
    '--net',
    ...(IS_ROOT ? [] : ['--user', '--preserve-credentials']),
  ];
  const run = (script) => execFileSync(enter[0], [...enter.slice(1), 'sh', '-ec', script], { env, encoding: 'utf8' });
  const stops = [];
  run('ip link set lo up; echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6 || true');

  return {
    pid: keeper.pid,
    /** The words to put before a command so that it runs in here. */
    enter,
    /** Runs a shell script in here, and returns its output. */
    run,
    /** Makes a port of the test's loopback answer on every address in here. */
    letIn: (port) =>
      new Promise((resolve) => {
        keeper.on('message', function take(message, listener) {
          if (message.port !== port) return;
          keeper.off('message', take);
          stops.push(forward(listener, port));
          resolve();
        });
        keeper.send({ port });
      }),
    /** Picks a port whose listener in here will answer on the test's loopback too. */
    async letOut() {
      const listener = createServer().listen(0, '127.0.0.1');
      await once(listener, 'listening');
      const { port } = listener.address();
      await new Promise((resolve) => keeper.send({ port }, listener, resolve));
      listener.close();
      return port;
    },
    async close() {
      for (const stop of stops) stop();
      if (keeper.kill()) await once(keeper, 'exit');
    },
  };
}
