import { Room, Server } from '@colyseus/core';
import { WebSocketTransport } from '@colyseus/ws-transport';
import { createServer, mountOnColyseus } from 'scenelink/server';

export async function serveFromCode() {
  // #region create
  const server = await createServer({ port: 2567, static: 'dist' });
  process.on('SIGTERM', () => void server.drain());
  // #endregion
}

export async function mount() {
  // #region mount
  const server = new Server({ transport: new WebSocketTransport() });
  const scenelink = await mountOnColyseus(server, { Room, origins: ['https://play.example.com'] });
  server.onBeforeShutdown(() => scenelink.drain());
  await server.listen(2567);
  // #endregion
}
