import { requireArgument } from '../../core/errors.js';
import { randomId } from '../../core/random.js';
import type { Callee, IceServer, Switchboard, TransportContext } from '../../protocol/transport.js';
import { createSwitchboard } from '../webrtc/switchboard.js';

/** Keeps Scenelink's ids apart from those of other apps on the same PeerServer. */
const ID_PREFIX = 'scenelink-';

/** Where the `peerjs` transport signals, and how it gets through NATs. */
export interface PeerjsOptions {
  /** The PeerServer's host name, or `/` for the page's own. Without one, PeerJS's public service is used. */
  host?: string;
  /** The PeerServer's port. The default is 443. */
  port?: number;
  /** The path that the PeerServer was started with. The default is `/`. */
  path?: string;
  /** Whether to use TLS. By default, whenever the page itself does. */
  secure?: boolean;
  /** The key that the PeerServer was started with. The default is `peerjs`. */
  key?: string;
  /**
   * STUN and TURN servers, or a function that fetches them before each link, for credentials that expire.
   * The default is none with a `host` of your own, and PeerJS's public ones without.
   */
  iceServers?: IceServer[] | (() => Promise<IceServer[]>);
  /** The place where PeerJS itself takes `iceServers`, so that options written for it work as they are. */
  config?: { iceServers?: IceServer[] };
}

export async function resolveIceServers({
  host,
  config,
  iceServers = config?.iceServers,
}: PeerjsOptions): Promise<IceServer[]> {
  const servers =
    typeof iceServers === 'function'
      ? await iceServers()
      : (iceServers ?? (host ? [] : (await import('peerjs')).util.defaultConfig.iceServers));
  requireArgument(
    Array.isArray(servers) && servers.every((server) => server?.urls),
    "iceServers must be a list such as [{ urls: 'stun:stun.example.com:3478' }].",
  );
  return servers;
}

/** Claims an address on the PeerServer, and takes calls at it. */
export async function listen(
  options: PeerjsOptions,
  address: string,
  callee: Callee,
  { relay, runtime }: TransportContext,
): Promise<Switchboard> {
  const iceServers = (): Promise<IceServer[]> => resolveIceServers(options);
  if (relay === 'force') {
    const hasTurn = (await iceServers()).some(({ urls }) => /\bturns?:/i.test(String(urls)));
    requireArgument(hasTurn, "Without a server, relay: 'force' needs a TURN server. Add one to iceServers.");
  }
  // The same token lets this page take its id back from a socket that lingers.
  const { host, port, path, secure, key } = options;
  const given = Object.entries({ host, port, path, secure, key, token: randomId(runtime.random, 24) });
  const peerOptions = Object.fromEntries(given.filter(([, value]) => value !== undefined));
  const switchboard = createSwitchboard({
    address,
    prefix: ID_PREFIX,
    callee,
    runtime,
    iceServers,
    locate: async () => peerOptions,
  });
  try {
    await switchboard.ready();
    return switchboard;
  } catch (error) {
    switchboard.close();
    throw error;
  }
}
