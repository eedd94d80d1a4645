import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { ROOT } from '../bundle.js';

const SCRIPT = `
  import { PeerServer } from 'peer';
  process.on('disconnect', () => process.exit());
  PeerServer({ host: '127.0.0.1', ...JSON.parse(process.argv[1]) }, (server) => process.send(server.address().port));`;

/** Starts a stock PeerServer that the lab's pages can reach. `options` is what `peerjs()` takes to use it. */
export async function startPeerServer(lab, { port = 0, ...settings } = {}) {
  const args = ['--input-type=module', '-e', SCRIPT, JSON.stringify({ port, ...settings })];
  const child = spawn(process.execPath, args, { cwd: ROOT, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  [port] = await once(child, 'message');
  await lab.expose(port);
  return {
    options: { host: '127.0.0.1', port, secure: false, iceServers: [], ...settings },
    async close() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
  };
}
