import { spawn } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram } from '../find-program.js';
import { until } from '../until.js';
import { PUBLIC_ADDRESSES } from './network.js';

const SECRET = 'a secret that only tests know';

/** Starts a real STUN and TURN server on the lab's two public addresses. */
export async function startCoturn({ network: { internet } }) {
  const folder = mkdtempSync(join(tmpdir(), 'scenelink-coturn-'));
  const [program, ...args] = [
    ...internet.enter,
    findProgram('turnserver'),
    ...['-n', '--no-cli', '--no-tls', '--no-dtls', '--realm=scenelink.test', '--relay-threads=1'],
    ...['--use-auth-secret', `--static-auth-secret=${SECRET}`, `--relay-ip=${PUBLIC_ADDRESSES[0]}`],
    ...PUBLIC_ADDRESSES.map((address) => `--listening-ip=${address}`),
    ...['--log-file=stdout', `--pidfile=${join(folder, 'pid')}`, `--userdb=${join(folder, 'users')}`],
  ];
  const child = spawn(program, args, { stdio: 'ignore' });
  const isListening = (address) => internet.run(`ss -Hlntu src ${address}:3478`).match(/^udp[^]*^tcp/m);
  await until(() => PUBLIC_ADDRESSES.every(isListening), 'coturn to listen');

  const stun = PUBLIC_ADDRESSES.map((address) => `stun:${address}:3478`);
  const turn = ['udp', 'tcp'].map((transport) => `turn:${PUBLIC_ADDRESSES[0]}:3478?transport=${transport}`);
  return {
    stun,
    turn,
    secret: SECRET,
    /** STUN and TURN for a page, with credentials that are good for an hour. */
    iceServers() {
      const username = `${Math.floor(Date.now() / 1000) + 3600}:test`;
      return [
        { urls: stun },
        { urls: turn, username, credential: createHmac('sha1', SECRET).update(username).digest('base64') },
      ];
    },
    async close() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
