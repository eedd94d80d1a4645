import { requireArgument } from '../../core/errors.js';
import type { Transport } from '../../protocol/transport.js';
import { serverless } from '../serverless/index.js';
import { detectNat } from '../webrtc/nat.js';
import { listen, resolveIceServers, type PeerjsOptions } from './listen.js';

export type { PeerjsOptions };

/**
 * The transport that needs no game server: the lobby's owner hosts it in their own page, and packets go over
 * WebRTC. Any PeerServer brings the players together.
 */
export function peerjs(options: PeerjsOptions = {}): Transport {
  requireArgument(options && typeof options === 'object', "peerjs() takes options such as { host: 'example.com' }.");
  const { host, port, path = '' } = options;
  requireArgument(
    host === undefined || /^(\/|[^\s/:?#@]+|\[[\da-f:.]+\])$/i.test(host),
    `host is a name alone, not '${host}'. The other parts of a URL go in secure, port and path.`,
  );
  requireArgument(
    port === undefined || (Number.isInteger(+port) && port > 0 && port < 65_536),
    'port must be a whole number from 1 to 65535.',
  );
  requireArgument(typeof path === 'string', "path must be text such as '/myapp'.");
  return serverless({
    name: 'peerjs',
    realm: `peerjs:${host ?? ''}:${port ?? 443}/${path.replace(/^\/+|\/+$/g, '')}`,
    listen: (address, callee, context) => listen(options, address, callee, context),
    detectNat: async ({ runtime }) => detectNat(await resolveIceServers(options), runtime.clock),
  });
}
