import { NetError } from '../core/errors.js';
import { SYNC, frameWriter } from './frames.js';
import type { Mesh } from './mesh.js';
import type { Receiver } from './post.js';
import { SYNC_STREAM } from './streams.js';
import type { SyncPort } from './sync-port.js';

/** Only a member who never acknowledges, or whose connection stays closed, falls this far behind. */
const MAX_BACKLOG_BYTES = 64 * 1024 * 1024;

export function openSyncPort(mesh: Mesh): SyncPort {
  const { post, runtime } = mesh;
  const overflowed = new WeakSet<object>();
  const port: SyncPort = {
    runtime,
    carriesPackets: mesh.carriesPackets,
    self: mesh.loopback.peer!,
    peers: mesh.peers,
    get owner() {
      return mesh.owner;
    },
    get term() {
      return mesh.term;
    },
    on: (event, listener) => mesh.on(event, listener as () => unknown),
    ondata: null,
    send(slot, bytes, reliable) {
      const pair = mesh.slots.get(slot);
      if (!pair) return;
      pair.busy = true;
      if (!reliable) return pair.send(frameWriter.byte(SYNC).bytes(bytes).take());
      const stream = pair.stream(SYNC_STREAM);
      if (overflowed.has(stream)) return;
      if (stream.bytes < MAX_BACKLOG_BYTES) return stream.push(new Uint8Array(bytes));
      overflowed.add(stream);
      runtime.report(
        new NetError('queue-full', `Member ${pair.member.id} fell too far behind to be synced. It must rejoin.`),
      );
    },
    quality(slot) {
      const pair = mesh.slots.get(slot);
      const bufferedBytes = (pair && post.linkOf(pair)?.bufferedBytes) ?? 0;
      return { reachable: !!pair?.routed, pingMs: pair?.meter.pingMs ?? 0, bufferedBytes };
    },
  };
  const receive: Receiver = ({ peer }, bytes, reliable) => void (peer && port.ondata?.(peer, bytes, reliable));
  post.unreliableReceivers[SYNC] = post.reliableReceivers[SYNC_STREAM] = receive;
  return port;
}
