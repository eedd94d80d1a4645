import type { TransportContext, TransportSession } from '../../protocol/transport.js';
import { detectNat } from '../webrtc/nat.js';
import { createSwitchboard } from '../webrtc/switchboard.js';

/** The half of a session that makes direct links, with the signalling and ICE servers that the game server gives out. */
export function directLinks(
  locateServer: (url?: string) => URL,
  { address, runtime }: TransportContext,
): Required<Pick<TransportSession, 'openSwitchboard' | 'detectNat'>> {
  return {
    detectNat: async (access) => detectNat((await access()).iceServers, runtime.clock),
    openSwitchboard: (callee, access) =>
      createSwitchboard({
        address,
        prefix: '',
        callee,
        runtime,
        iceServers: async () => (await access()).iceServers,
        async locate() {
          const { ticket, url } = await access();
          const { protocol, hostname, port, pathname } = locateServer(url);
          const secure = protocol === 'https:';
          const path = pathname.replace(/\/*$/, '/peerjs');
          return {
            host: hostname,
            port: +port || (secure ? 443 : 80),
            path,
            secure,
            token: encodeURIComponent(ticket),
          };
        },
      }),
  };
}
