import type { Clock } from '../../core/clock.js';
import type { IceServer, NatType } from '../../protocol/transport.js';
import { stunServers } from './ice.js';

const GATHER_TIMEOUT_MS = 4000;

/** Asks each STUN server from where it sees this page. Telling the two kinds of NAT apart takes two servers. */
export async function detectNat(servers: IceServer[], clock: Clock): Promise<NatType> {
  const iceServers = stunServers(servers);
  if (iceServers.length === 0) return 'unknown';
  /** The outside address of each local socket. */
  const mappings = new Map<string, string>();
  const failed = new Set<string>();
  let connection: RTCPeerConnection | undefined;
  let cancel: (() => void) | undefined;
  try {
    const probe = (connection = new RTCPeerConnection({ iceServers }));
    probe.createDataChannel('');
    return await new Promise((resolve, reject) => {
      cancel = clock.after(GATHER_TIMEOUT_MS, () => resolve(mappings.size > 0 ? 'unknown' : 'udp-blocked'));
      // Gathering also completes when a server's name does not resolve. Failures over IPv6 say nothing of a NAT.
      probe.onicecandidateerror = ({ url, address }) => address?.includes(':') || failed.add(url);
      probe.onicecandidate = ({ candidate }) => {
        const isCompared = mappings.size > 0 && iceServers.length - failed.size > 1;
        if (!candidate) return resolve(isCompared ? 'endpoint-independent' : 'unknown');
        const [, outside, local] = / ([\d.]+ \d+) typ srflx (raddr \S+ rport \d+)/.exec(candidate.candidate) ?? [];
        if (!outside) return;
        if ((mappings.get(local) ?? outside) !== outside) resolve('symmetric');
        mappings.set(local, outside);
      };
      probe.setLocalDescription().catch(reject);
    });
  } catch {
    return 'unknown';
  } finally {
    cancel?.();
    connection?.close();
  }
}
