import type { Transport } from '../../protocol/transport.js';
import { colyseus, type ColyseusOptions } from '../colyseus/index.js';
import { parseServerUrl } from '../colyseus/url.js';
import { directLinks } from './direct.js';

/** Where the `hybrid` transport finds its server. */
export type HybridOptions = ColyseusOptions;

/**
 * Plays through the server's relay at once, moves each pair of players to WebRTC as soon as that connects, and
 * goes back to the relay when it fails. Where there is no WebRTC, as in Node, it stays on the relay.
 */
export function hybrid(options: HybridOptions): Transport {
  const relayed = colyseus(options);
  const locateServer = (url?: string): URL => parseServerUrl(url || options.url);
  return {
    ...relayed,
    name: 'hybrid',
    open: (context) => Object.assign(relayed.open(context), directLinks(locateServer, context)),
  };
}
