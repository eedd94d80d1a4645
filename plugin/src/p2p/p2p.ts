import { malformed } from '../core/bytes.js';
import { Emitter } from '../core/emitter.js';
import { requireArgument } from '../core/errors.js';
import { PACKET } from './frames.js';
import { Inbox, type Packet } from './inbox.js';
import type { Mesh } from './mesh.js';
import { Outbox, type DeliveryOptions } from './outbox.js';
import type { Pair } from './pair.js';
import type { Receiver } from './post.js';
import { ORDERED_STREAM, SYNC_STREAM, TOPIC_STREAM, UNORDERED_STREAM } from './streams.js';
import { Exchange, type Topic } from './topics.js';

export interface SendOptions extends DeliveryOptions {
  /** From 0, the default, to 255. */
  channel?: number;
}

export type QueueDirection = 'incoming' | 'outgoing';

/** In bytes. Each packet counts 16 more than its size. */
export interface QueueLimits {
  /** For all packets that are not read yet. 8 MiB by default. */
  incoming: number;
  /** For each member: what it has not acknowledged yet. 8 MiB by default. */
  outgoing: number;
}

export type QueueInfo = Record<QueueDirection, { packets: number; bytes: number; limit: number }>;

/** How far a large reliable packet or message has come. */
export interface PacketProgress {
  readonly memberId: string;
  readonly direction: QueueDirection;
  /** `null` for a topic's message. */
  readonly channel: number | null;
  readonly bytes: number;
  readonly totalBytes: number;
}

export interface P2PEvents {
  /** While this has no listener, packets wait to be polled, or for the first listener. */
  packet: [packet: Packet];
  progress: [progress: PacketProgress];
  /** Outgoing: a send to this member was refused. Incoming: senders are slowed, and unreliable packets dropped. */
  queuefull: [direction: QueueDirection, memberId: string];
  /** A member left or reloaded, or this one left, before this many reliable packets were acknowledged. */
  undelivered: [memberId: string, packets: number];
}

const DEFAULT_LIMIT = 8 * 1024 * 1024;

/** Packets between the members of a lobby. */
export class P2P extends Emitter<P2PEvents> {
  private readonly limits: QueueLimits = { incoming: DEFAULT_LIMIT, outgoing: DEFAULT_LIMIT };
  private readonly inbox = new Inbox();
  private readonly outbox: Outbox;
  private readonly exchange: Exchange;
  private inboxFull = false;

  /** @internal */
  constructor(private readonly mesh: Mesh) {
    super(mesh.runtime.report);
    this.outbox = new Outbox(
      mesh,
      () => this.limits.outgoing,
      (id) => this.emit('queuefull', 'outgoing', id),
    );
    this.exchange = new Exchange(mesh, this.outbox);
    const { post } = mesh;
    const receive: Receiver = (pair, content) => this.receive(pair, content);
    post.unreliableReceivers[PACKET] = post.reliableReceivers[ORDERED_STREAM] = receive;
    post.reliableReceivers[UNORDERED_STREAM] = receive;
    post.progress = ({ member }, stream, incoming, head, bytes, total) => {
      if (stream === SYNC_STREAM) return;
      const [channel, header] = stream === TOPIC_STREAM ? [null, 0] : [head[0]!, 1];
      const direction = incoming ? 'incoming' : 'outgoing';
      this.emit('progress', {
        memberId: member.id,
        direction,
        channel,
        bytes: bytes - header,
        totalBytes: total - header,
      });
    };
    mesh.on('pairreset', ({ member }, packets) => packets > 0 && this.emit('undelivered', member.id, packets));
  }

  /** Sends a copy of the bytes to one member, or to the owner if `to` is the lobby's id. */
  send(to: string, data: ArrayBufferView | ArrayBuffer, options?: SendOptions): void {
    this.dispatch([this.outbox.one(to)], data, options);
  }

  /** Sends a copy of the bytes to every other member. */
  broadcast(data: ArrayBufferView | ArrayBuffer, options?: SendOptions): void {
    this.dispatch(this.outbox.all(), data, options);
  }

  /** Sends now. Otherwise packets leave together when the running code is done. */
  flush(): void {
    this.mesh.post.flush();
  }

  /** The named, typed messages and requests under `name`. The same name gives the same topic. */
  topic<Data = unknown, Reply = unknown>(name: string): Topic<Data, Reply> {
    return this.exchange.topic(name) as Topic<Data, Reply>;
  }

  /** How many packets wait on a channel, or on all. */
  available(channel?: number): number {
    return this.inbox.count(channel);
  }

  /** The size of the next packet's data, if there is a packet. */
  size(channel?: number): number | undefined {
    return this.peek(channel)?.data.length;
  }

  /** The next packet, which stays in the queue. */
  peek(channel?: number): Packet | undefined {
    return this.inbox.peek(channel);
  }

  /** Takes the next packet from the queue. */
  read(channel?: number): Packet | undefined {
    const packet = this.inbox.take(channel);
    if (packet) this.resumeSenders();
    return packet;
  }

  /** Discards the next packet. Returns false if there was none. */
  pop(channel?: number): boolean {
    return this.read(channel) !== undefined;
  }

  /** What waits to be read, and what waits for one member or for all to acknowledge it. */
  queueInfo(memberId?: string): QueueInfo {
    const { inbox, limits } = this;
    const sum = (measure: 'count' | 'bytes'): number =>
      this.pairs(memberId).reduce((total, pair) => total + pair.queued(measure), 0);
    return {
      incoming: { packets: inbox.count(), bytes: inbox.bytes, limit: limits.incoming },
      outgoing: { packets: sum('count'), bytes: sum('bytes'), limit: limits.outgoing },
    };
  }

  /** Changes either limit. What is already queued stays. */
  setQueueLimits({ incoming = this.limits.incoming, outgoing = this.limits.outgoing }: Partial<QueueLimits>): void {
    requireArgument(incoming > 0 && outgoing > 0, 'A queue limit is a positive number of bytes.');
    Object.assign(this.limits, { incoming, outgoing });
    this.resumeSenders();
  }

  /** Discards packets that are unread, or that have not begun to leave. Returns how many. */
  clear(direction: QueueDirection, { channel, memberId }: { channel?: number; memberId?: string } = {}): number {
    requireArgument(direction === 'incoming' || direction === 'outgoing', "Clear either 'incoming' or 'outgoing'.");
    let cleared = 0;
    if (direction === 'outgoing') {
      for (const { outgoing } of this.pairs(memberId)) {
        for (const stream of [outgoing[ORDERED_STREAM], outgoing[UNORDERED_STREAM]]) {
          cleared += stream?.clear((content) => (channel ?? content[0]) === content[0]) ?? 0;
        }
      }
      return cleared;
    }
    for (let left = this.inbox.count(); left > 0; left--) {
      const packet = this.inbox.take()!;
      if ((channel ?? packet.channel) === packet.channel && (memberId ?? packet.from) === packet.from) cleared++;
      else this.inbox.add(packet, Infinity);
    }
    this.resumeSenders();
    return cleared;
  }

  /** @internal */
  protected override onSubscribe(event: keyof P2PEvents): void {
    if (event === 'packet') this.mesh.runtime.clock.defer(() => this.emitWaiting());
  }

  private pairs(memberId?: string): Pair[] {
    const all = [this.mesh.loopback, ...this.mesh.pairs.values()];
    return all.filter(({ member }) => (memberId ?? member.id) === member.id);
  }

  private dispatch(pairs: Pair[], data: ArrayBufferView | ArrayBuffer, options: SendOptions = {}): void {
    const { channel = 0 } = options;
    requireArgument((channel & 255) === channel, 'A channel is a whole number from 0 to 255.');
    const isBuffer = Object.prototype.toString.call(data) === '[object ArrayBuffer]';
    requireArgument(
      isBuffer || ArrayBuffer.isView(data),
      'A packet is a Uint8Array. For other values use p2p.topic(name).',
    );
    const bytes = ArrayBuffer.isView(data)
      ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
      : new Uint8Array(data);
    const content = new Uint8Array(bytes.length + 1);
    content[0] = channel;
    content.set(bytes, 1);
    this.outbox.send(pairs, PACKET, content, bytes.length, options);
  }

  private receive({ member }: Pair, content: Uint8Array): boolean {
    if (content.length === 0) throw malformed('a packet has no channel');
    // A copy, so that `data.buffer` is the packet and nothing else.
    const packet = { from: member.id, channel: content[0]!, data: new Uint8Array(content.subarray(1)) };
    if (this.inbox.bytes === 0 && this.hasListeners('packet')) this.emit('packet', packet);
    else if (!this.inbox.add(packet, this.limits.incoming)) {
      const wasFull = this.inboxFull;
      this.inboxFull = true;
      if (!wasFull) this.emit('queuefull', 'incoming', member.id);
      return false;
    }
    return true;
  }

  private emitWaiting(): void {
    for (let packet; this.hasListeners('packet') && (packet = this.inbox.take());) this.emit('packet', packet);
    this.resumeSenders();
  }

  private resumeSenders(): void {
    if (!this.inboxFull) return;
    this.inboxFull = false;
    // Later, so that a loop which reads until the queue is empty comes to an end.
    this.mesh.runtime.clock.defer(() => {
      for (const pair of this.pairs()) pair.incoming.forEach((stream) => stream.deliver());
    });
  }
}
