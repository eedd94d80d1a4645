import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { answer } from './child.js';

async function listenScenelink(options) {
  const { createServer } = await import('scenelink/server');
  const data = mkdtempSync(join(tmpdir(), 'scenelink-bench-'));
  process.on('exit', () => rmSync(data, { recursive: true, force: true }));
  return (await createServer({ port: 0, data, ...options })).url;
}

/** As little as a room can do: no state, no checks, and one message in for a broadcast. */
async function listenBare() {
  const { Room, Server } = await import('@colyseus/core');
  const { WebSocketTransport } = await import('@colyseus/ws-transport');
  class Forwarder extends Room {
    patchRate = 60_000;
    onCreate() {
      this.onMessageBytes(0, (client, bytes) => {
        const [owner] = this.clients;
        if (client === owner) this.broadcastBytes(0, bytes, { except: owner });
        else owner.sendBytes(0, bytes);
      });
    }
  }
  const transport = new WebSocketTransport();
  const server = new Server({ transport, greet: false, gracefullyShutdown: false });
  server.define('forwarder', Forwarder);
  await server.listen(0, '127.0.0.1');
  return `http://127.0.0.1:${transport.server.address().port}`;
}

answer({
  listen: process.argv[2] === 'bare' ? listenBare : listenScenelink,
  memory() {
    globalThis.gc();
    globalThis.gc();
    const { heapUsed, external, rss } = process.memoryUsage();
    return { heap: heapUsed + external, rss };
  },
  cpuSeconds() {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  },
});
