import { NetError, requireArgument } from '../core/errors.js';
import { lobbyIdOf } from '../protocol/ids.js';
import { MAX_RELIABLE_BYTES, MAX_UNRELIABLE_BYTES } from '../protocol/limits.js';
import { requirePackets, requirePair } from './connections.js';
import { TOPIC, frameWriter, type PACKET } from './frames.js';
import type { Mesh } from './mesh.js';
import type { Pair } from './pair.js';
import { ORDERED_STREAM, OVERHEAD_BYTES, TOPIC_STREAM, UNORDERED_STREAM } from './streams.js';

/** `reliable` arrives once and in order, `reliable-unordered` once, and `unreliable` perhaps not at all. */
export type Reliability = 'reliable' | 'reliable-unordered' | 'unreliable';

export interface DeliveryOptions {
  /** `reliable` by default. */
  reliability?: Reliability;
  /** Lets an unreliable packet wait for a connection that is not up, instead of being dropped. */
  delayed?: boolean;
}

const RELIABILITIES: readonly Reliability[] = ['reliable', 'reliable-unordered', 'unreliable'];

/** Checks what the game sends, and puts it on a stream or a lane. A send goes to all its receivers or to none. */
export class Outbox {
  constructor(
    private readonly mesh: Mesh,
    private readonly limit: () => number,
    private readonly onFull: (memberId: string) => void,
  ) {}

  /** The receiver that a member id, or the lobby's id, stands for. */
  one(to: string): Pair {
    const { mesh } = this;
    requirePackets(mesh);
    const id = to === lobbyIdOf(mesh.host.state.code) ? mesh.owner.id : to;
    const pair = id === mesh.self.id ? mesh.loopback : requirePair(mesh, id);
    if (pair.state !== 'closed') return pair;
    const cause =
      pair.closeReason === 'no-route' ? 'The relay policies leave no route.' : 'Request a connection first.';
    throw new NetError('not-connected', `The connection to member ${id} is closed. ${cause}`);
  }

  all(): Pair[] {
    requirePackets(this.mesh);
    return [...this.mesh.pairs.values()].filter((pair) => pair.state !== 'closed' && this.mesh.isOpen(pair));
  }

  /** `size` is the part of `content` to which the limits apply. */
  send(
    pairs: Pair[],
    type: typeof PACKET | typeof TOPIC,
    content: Uint8Array,
    size: number,
    options: DeliveryOptions,
  ): void {
    const { reliability = 'reliable', delayed } = options;
    requireArgument(RELIABILITIES.includes(reliability), `reliability is one of ${RELIABILITIES.join(', ')}.`);
    const unreliable = reliability === 'unreliable';
    const maxSize = unreliable ? MAX_UNRELIABLE_BYTES : MAX_RELIABLE_BYTES;
    if (size > maxSize) {
      const advice = unreliable ? 'Send it reliably.' : 'Split it.';
      throw new NetError(
        'too-large',
        `${size} bytes are over the limit of ${maxSize} for ${reliability} data. ${advice}`,
      );
    }
    const queued = unreliable ? pairs.filter((pair) => delayed && !pair.routed) : pairs;
    const cost = content.length + OVERHEAD_BYTES;
    const full = queued.find((pair) => pair.queued('bytes') > 0 && pair.queued('bytes') + cost > this.limit());
    if (full) {
      this.onFull(full.member.id);
      throw new NetError(
        'queue-full',
        `Too much is waiting for member ${full.member.id}, so nothing was sent. Try later.`,
      );
    }
    const stream = type === TOPIC ? TOPIC_STREAM : reliability === 'reliable' ? ORDERED_STREAM : UNORDERED_STREAM;
    for (const pair of queued) pair.stream(stream).push(content);
    if (!unreliable) return;
    const frame = frameWriter.byte(type).bytes(content).take();
    this.mesh.post.broadcastUnreliable(frame, delayed ? pairs.filter((pair) => pair.routed) : pairs);
  }
}
