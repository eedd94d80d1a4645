/** Runs in a page before its scripts, and keeps every connection that the page makes in `peerConnections`. */
export function recordPeerConnections() {
  globalThis.peerConnections = [];
  if (!globalThis.RTCPeerConnection) return;
  globalThis.RTCPeerConnection = class extends RTCPeerConnection {
    constructor(...args) {
      super(...args);
      globalThis.peerConnections.push(this);
    }
  };
}

/**
 * What the browser itself says of a page's connected WebRTC links:
 * `[{ direct, local, remote, bytesSent, bytesReceived, packetsSent, channels }]`, from `getStats`.
 */
export function webrtcLinks(page) {
  return page.evaluate(async () => {
    const connected = globalThis.peerConnections.filter(({ connectionState }) => connectionState === 'connected');
    const reports = await Promise.all(connected.map((connection) => connection.getStats()));
    return reports.flatMap((report) => {
      const entries = [...report.values()];
      const selectedId = entries.find((entry) => entry.selectedCandidatePairId)?.selectedCandidatePairId;
      const pair = report.get(selectedId) ?? entries.find((entry) => entry.selected);
      if (!pair) return [];
      const [local, remote] = [report.get(pair.localCandidateId), report.get(pair.remoteCandidateId)];
      const { bytesSent, bytesReceived, packetsSent } = pair;
      const direct = local.candidateType !== 'relay' && remote.candidateType !== 'relay';
      const channels = entries.filter((entry) => entry.type === 'data-channel');
      return [{ direct, local, remote, bytesSent, bytesReceived, packetsSent, channels }];
    });
  });
}
