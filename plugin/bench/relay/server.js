import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { answer } from './load.js';

async function listenScenelink() {
  const { createServer } = await import('scenelink/server');
  const parent = fileURLToPath(new URL('../../../.build/relay-bench', import.meta.url));
  rmSync(parent, { recursive: true, force: true });
  mkdirSync(parent, { recursive: true });
  return (await createServer({ port: 0, data: mkdtempSync(join(parent, 'data-')) })).url;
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
