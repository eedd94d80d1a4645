import type { IncomingMessage, Server as HttpServer } from 'node:http';
import type { Duplex } from 'node:stream';
import { requireArgument } from '../core/errors.js';
import { ROOM_NAME } from '../transports/colyseus/frames.js';
import { openBackends } from './backends.js';
import { HubHost, isSignalling } from './hub-host.js';
import type { Service, ServiceOptions } from './options.js';
import { createRoomClass } from './room.js';
import { invalidSetting, resolveSettings } from './settings.js';

/** A Colyseus `Server`, of the 0.16 or the 0.18 line. */
export interface ColyseusServer {
  define(name: string, room: never): unknown;
  readonly transport?: { readonly server?: unknown };
}

/** The options of `mountOnColyseus`. */
export interface MountOptions extends ServiceOptions {
  /** The `Room` class of the Colyseus that the server runs on. */
  Room: abstract new (...args: never[]) => object;
}

const OWN_SERVER_KEYS = ['port', 'host', 'static', 'redis', 'metricsToken'];

/** Colyseus takes every upgrade, so signalling is put in front of it. Returns a function that undoes this. */
function divertSignalling(http: HttpServer, host: HubHost): () => void {
  const others = http.listeners('upgrade') as ((...args: unknown[]) => void)[];
  function dispatch(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    if (isSignalling(request)) host.signal(request, stream, head);
    else for (const listener of others) listener.call(http, request, stream, head);
  }
  http.removeAllListeners('upgrade').on('upgrade', dispatch);
  return () => {
    http.off('upgrade', dispatch);
    for (const listener of others) http.on('upgrade', listener);
  };
}

/** Adds a room named `scenelink`, and signalling at `/peerjs`, to an existing Colyseus server. */
export async function mountOnColyseus(server: ColyseusServer, options: MountOptions): Promise<Service> {
  const { Room, ...rest } = options ?? {};
  requireArgument(typeof server?.define === 'function', 'mountOnColyseus takes a Colyseus Server.');
  requireArgument(typeof Room === 'function', "mountOnColyseus needs { Room }, imported from the server's Colyseus.");
  const misplaced = OWN_SERVER_KEYS.find((key) => key in rest);
  if (misplaced)
    throw invalidSetting(`The option "${misplaced}"`, "is for createServer: here it is Colyseus's business");
  const settings = resolveSettings(rest);
  const backends = await openBackends(settings);
  const host = new HubHost(settings, backends, settings.publicUrl);
  server.define(ROOM_NAME, createRoomClass(Room, host.hub, host.access, true) as never);
  const http = server.transport?.server as HttpServer | undefined;
  if (http?.listenerCount('upgrade')) host.onClose(divertSignalling(http, host));
  else backends.log('warn', 'This Colyseus transport has no Node HTTP server, so all packets will take the relay.');
  return host.service;
}
