import { once } from 'node:events';
import { createServer as createHttpServer, type IncomingMessage, type Server as HttpServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setTimeout as pause } from 'node:timers/promises';
import { NetError, describeError } from '../core/errors.js';
import { Tally } from '../hub/limits.js';
import { openBackends } from './backends.js';
import { Balancer } from './balancer.js';
import { HubHost, isSignalling, pathOf, refuseUpgrade } from './hub-host.js';
import { loadColyseus, type LocalRoom } from './local-room.js';
import type { Server, ServerOptions } from './options.js';
import { ROOM_PATH, createRoutes } from './routes.js';
import { isWildcardHost, resolveSettings, type Settings } from './settings.js';
import { serveFolder } from './static-files.js';

/** A player holds a hub connection, a signalling socket and, while the page loads, six for files. */
const SOCKETS_PER_CONNECTION = 8;
const HTTP_TIMEOUTS = { headersTimeout: 15_000, requestTimeout: 20_000, connectionsCheckingInterval: 5000 };
const IDLE_SOCKET_MS = 60_000;
const FAREWELL_MS = 500;

async function listen({ port, host }: Settings): Promise<HttpServer> {
  const http = createHttpServer(HTTP_TIMEOUTS).setTimeout(IDLE_SOCKET_MS);
  try {
    await once(http.listen({ port, host, backlog: 4096 }), 'listening');
    return http;
  } catch (cause) {
    const isTaken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const advice = isTaken
      ? 'it is in use. Stop what runs there, or choose another "port"'
      : `${describeError(cause)}. Check "host" and "port"`;
    throw new NetError('listen-failed', `Cannot listen on port ${port} of ${host}: ${advice}.`, { cause });
  }
}

/** Bounds the sockets of each address, hands upgrades to the room and to signalling, and closes with the host. */
function serveSockets(http: HttpServer, host: HubHost, room: Promise<LocalRoom>): void {
  const { access, settings } = host;
  const sockets = new Set<Socket>();
  const perAddress = new Tally();

  function admit(socket: Duplex, address: string): boolean {
    if (perAddress.of(address) >= settings.limits.connectionsPerAddress * SOCKETS_PER_CONNECTION) return false;
    perAddress.add(address, 1);
    socket.once('close', () => perAddress.add(address, -1));
    return true;
  }

  http.on('connection', (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    if (access.isProxy(socket.remoteAddress)) return;
    if (!admit(socket, access.addressOf({ socket, headers: {} }))) socket.destroy();
  });

  http.on('upgrade', (request: IncomingMessage, stream: Duplex, head: Buffer) => {
    stream.on('error', () => stream.destroy());
    if (access.isProxy(request.socket.remoteAddress) && !admit(stream, access.addressOf(request))) {
      refuseUpgrade(stream, '429 Too Many Requests');
    } else if (isSignalling(request)) host.signal(request, stream, head);
    else if (!pathOf(request).endsWith(ROOM_PATH)) refuseUpgrade(stream, '404 Not Found');
    else if (!access.allowsOrigin(request.headers)) refuseUpgrade(stream, '403 Forbidden');
    else room.then((opened) => opened.upgrade(request, stream, head)).catch(() => stream.destroy());
  });

  // Such as running out of file descriptors.
  http.on('error', (error) => host.backends.log('error', `Cannot take a connection: ${error.message}`));

  host.onClose(async () => {
    http.close();
    for (let waited = 0; sockets.size > 0 && waited < FAREWELL_MS; waited += 10) await pause(10);
    for (const socket of sockets) socket.destroy();
    await room.then((opened) => opened.close(), Boolean);
  });
}

/** `privatePaths` are never served, even if they lie in the static folder. */
export async function startServer(settings: Settings, privatePaths: string[] = []): Promise<Server> {
  const files = settings.static ? await serveFolder(settings.static, [settings.data, ...privatePaths]) : undefined;
  const openRoom = await loadColyseus();
  const backends = await openBackends(settings);
  let http: HttpServer | undefined;
  let host: HubHost | undefined;
  try {
    http = await listen(settings);
    const { port } = http.address() as AddressInfo;
    const name = isWildcardHost(settings.host) ? '127.0.0.1' : settings.host;
    const url = `http://${name.includes(':') ? `[${name}]` : name}:${port}`;
    const { bus, log } = backends;
    const address = settings.publicUrl ?? (bus && url);
    host = new HubHost(settings, backends, address);
    const balancer = bus && new Balancer(host.hub, bus.driver);
    const room = openRoom(host.hub, host.access);
    host.onClose(() => balancer?.close());
    http.on('request', createRoutes(host, files, balancer));
    serveSockets(http, host, room);
    await Promise.all([room, bus?.listen(address!)]);
    await host.hub.cluster.meetOthers();
    log('info', 'Listening.', { host: settings.host, port, publicUrl: address });
    return { url, port, ...host.service };
  } catch (error) {
    http?.close();
    await (host ?? backends).close();
    throw error;
  }
}

/**
 * Starts what `scenelink serve` starts: lobbies, relay, signalling, player records and files on one port. Resolves
 * once it listens. It reads no environment variable and handles no signal.
 */
export async function createServer(options: ServerOptions = {}): Promise<Server> {
  return startServer(resolveSettings(options));
}
