import type { IceServer } from '../../protocol/transport.js';

/** The STUN addresses among `servers`, without the TURN ones. */
export function stunServers(servers: IceServer[]): IceServer[] {
  return [...new Set(servers.flatMap(({ urls }) => urls))]
    .filter((url) => /^stun/i.test(url))
    .map((urls) => ({ urls }));
}

/** Whether either end of the route in use is a TURN server. */
export async function isViaTurn(connection: RTCPeerConnection): Promise<boolean> {
  const report = await connection.getStats();
  let viaTurn = false;
  report.forEach((entry) => {
    // Firefox marks the pair itself.
    const pair = entry.selected ? entry : report.get(entry.selectedCandidatePairId);
    const ends = [report.get(pair?.localCandidateId), report.get(pair?.remoteCandidateId)];
    viaTurn ||= ends.some((end) => end?.candidateType === 'relay' || end?.relayProtocol);
  });
  return viaTurn;
}
