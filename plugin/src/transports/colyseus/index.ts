import { NetError, describeError } from '../../core/errors.js';
import type { Link, Transport, TransportContext, TransportSession } from '../../protocol/transport.js';
import { ROOM_NAME } from './frames.js';
import { closeRoom, linkOver, type Room } from './room-link.js';
import { hostAndPath, parseServerUrl } from './url.js';

/** Where the `colyseus` transport finds its server. */
export interface ColyseusOptions {
  /** The address that `scenelink serve` prints, such as `http://localhost:2567`. */
  url: string;
  /**
   * The game's own `Client` for that address, from `@colyseus/sdk` or from `colyseus.js` 0.16. A server on the
   * 0.16 line needs a 0.16 client. Without one, `@colyseus/sdk` is loaded at the first connection.
   */
  client?: { joinOrCreate(roomName: string, options?: object): Promise<unknown> };
}

interface Client {
  joinOrCreate(roomName: string, options: object): Promise<Room>;
  createRoom(...args: unknown[]): Room;
}

type ClientClass = new (url: string, options: { fetchFn: typeof fetch }) => Client;

const CONNECT_TIMEOUT_MS = 8000;
const FORBIDDEN = 403;

/** Shared by all who wait for it, since jest fails on imports that overlap. */
let loading: Promise<{ Client: unknown }> | undefined;

async function loadClientClass(given: Client | undefined): Promise<ClientClass> {
  if (given) return given.constructor as ClientClass;
  loading ??= import('@colyseus/sdk').finally(() => (loading = undefined));
  return (await loading).Client as ClientClass;
}

function explain(cause: unknown, server: URL): NetError {
  const reason = describeError(cause) || 'the connection closed';
  if ((cause as { code?: unknown } | null)?.code === FORBIDDEN && /origins/.test(reason)) {
    return new NetError('origin-not-allowed', reason);
  }
  return new NetError(
    'server-unreachable',
    `Cannot reach the server at ${hostAndPath(server)} (${reason}). Check the url, and that "scenelink serve" runs there.`,
    { cause },
  );
}

function openSession(home: URL, given: Client | undefined, { runtime }: TransportContext): TransportSession {
  /** Ends a join under way, or a link. */
  const closers = new Set<() => void>();

  function join(Class: ClientClass, server: URL, pinned: boolean, signal: AbortSignal): Promise<Room> {
    const client =
      given && hostAndPath(server) === hostAndPath(home)
        ? given
        : new Class(server.href, { fetchFn: (url, request) => fetch(url, { ...request, signal }) });
    // A join cannot be cancelled, so its room is caught as it is made.
    const watched = Object.create(client) as Client;
    watched.createRoom = (...args) => {
      signal.throwIfAborted();
      const room = client.createRoom(...args);
      signal.addEventListener('abort', () => closeRoom(room));
      return room;
    };
    return watched.joinOrCreate(ROOM_NAME, { pinned });
  }

  return {
    connect: (hub) =>
      new Promise<Link>((resolve, reject) => {
        const server = hub ? parseServerUrl(hub) : home;
        const attempt = new AbortController();
        const cancel = (): void => fail(new NetError('closed', 'The connection was closed while it was being made.'));
        let stopTimer = (): void => {};
        function fail(error: NetError): void {
          stopTimer();
          closers.delete(cancel);
          attempt.abort();
          reject(error);
        }
        closers.add(cancel);
        loadClientClass(given)
          .then((Class) => {
            attempt.signal.throwIfAborted();
            stopTimer = runtime.clock.after(CONNECT_TIMEOUT_MS, () => fail(explain('no answer in time', server)));
            return join(Class, server, Boolean(hub), attempt.signal);
          })
          .then((room) => {
            if (!closers.delete(cancel)) return;
            stopTimer();
            const link = linkOver(room, () => closers.delete(link.close));
            closers.add(link.close);
            resolve(link);
          })
          .catch((cause: unknown) => fail(explain(cause, server)));
      }),
    close: () => closers.forEach((close) => close()),
  };
}

/** Sends everything through the server's relay, over one WebSocket. It also runs in Node, for bots and hosts. */
export function colyseus(options: ColyseusOptions): Transport {
  const home = parseServerUrl(options?.url);
  return {
    name: 'colyseus',
    realm: hostAndPath(home),
    hasServer: true,
    open: (context) => openSession(home, options.client as Client | undefined, context),
  };
}
