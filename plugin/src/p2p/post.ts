import { ByteReader, malformed } from '../core/bytes.js';
import type { Cancel } from '../core/clock.js';
import { describeError } from '../core/errors.js';
import { TokenBucket } from '../core/rate-limit.js';
import type { Link } from '../protocol/transport.js';
import { BUNDLE, FORWARD, FORWARDED, RELIABLE, isReliable, maxDatagramBytes, wrap } from './frames.js';
import type { Mesh } from './mesh.js';
import type { Pair, PairHost } from './pair.js';

/** Stands between a lobby and its links. It calls `pass` later, or for an unreliable datagram perhaps never. */
export type Impairment = (incoming: boolean, reliable: boolean, pass: () => void) => void;

/** Takes one kind of content. For reliable content, `false` says that there is no room yet. */
export type Receiver = (pair: Pair, content: Uint8Array, reliable: boolean) => boolean | void;

/** An acknowledgement waits this long for data that goes the same way. */
const ACK_DELAY_MS = 100;
/** A link this far behind gets no more unreliable data. */
const CONGESTED_BYTES = 256 * 1024;
/** Nor any more of other members' reliable data, which they will send again. */
const FLOODED_BYTES = 8 * 1024 * 1024;
const FRAME_RATE = { perSecond: 100_000, burst: 200_000 };

/** Moves datagrams along the routes that the mesh chose, and forwards them where this member owns a star. */
export class Post implements PairHost {
  /** By the type of an unreliable frame. */
  readonly unreliableReceivers: Receiver[] = [];
  /** By the number of a stream. */
  readonly reliableReceivers: Receiver[] = [];
  progress: PairHost['progress'] = () => {};
  private readonly unflushed = new Set<Pair>();
  private readonly unacknowledged = new Set<Pair>();
  private readonly budgets = new WeakMap<Pair, TokenBucket>();
  private cancelAcks: Cancel | null = null;
  private flushDue = false;
  private warnedAt = -Infinity;

  constructor(private readonly mesh: Mesh) {}

  /** The link on which the pair's datagrams leave. */
  linkOf(pair: Pair): Link | null {
    const hop = pair.via ?? pair;
    return hop.route === 'direct' ? hop.direct!.link : hop.route === 'relay' ? this.mesh.host.relayLink : null;
  }

  /** One copy goes up to a star's owner, who makes the rest. */
  broadcastUnreliable(frame: Uint8Array, pairs: Pair[]): void {
    const owner = this.mesh.ownerPair;
    for (const pair of pairs) pair.busy = true;
    if (this.mesh.star && owner && pairs.length > 1 && pairs.length === this.mesh.pairs.size) {
      for (const pair of pairs) if (pair.via) pair.bytesSent += frame.length;
      owner.send(wrap(FORWARD, 0, frame));
    } else for (const pair of pairs) pair.send(frame);
  }

  transmit(pair: Pair, datagram: Uint8Array): void {
    const { host, runtime } = this.mesh;
    const { route, via } = pair;
    const reliable = isReliable(datagram);
    const link = this.linkOf(pair);
    if (!route || (!reliable && (link?.bufferedBytes ?? 0) > CONGESTED_BYTES)) return;
    pair.bytesSent += datagram.length;
    if (route === 'local') return void runtime.clock.after(0, () => this.unpack(pair, datagram, false));
    const { slot } = pair.member;
    if (via) return via.send(wrap(FORWARD, slot, datagram));
    this.depart(reliable, () =>
      route === 'direct' ? link?.send(datagram, reliable) : host.relay(slot, datagram, reliable),
    );
  }

  transmitOnLink(pair: Pair, frame: Uint8Array): void {
    this.depart(false, () => pair.direct?.link?.send(frame, false));
  }

  /** Takes a datagram from the link or the relay that authenticated `pair` as its sender. */
  receive(pair: Pair, datagram: Uint8Array, onLink: boolean): void {
    const { impairment } = this.mesh.host;
    const { peer } = pair;
    if (!impairment) return this.unpack(pair, datagram, onLink);
    impairment(true, isReliable(datagram), () => pair.peer === peer && this.unpack(pair, datagram, onLink));
  }

  flushSoon(pair: Pair): void {
    this.unflushed.add(pair);
    if (this.flushDue) return;
    this.flushDue = true;
    this.mesh.runtime.clock.defer(() => this.flush());
  }

  flush(): void {
    // Forwarded pairs go first, so that their datagrams share the owner's.
    for (const pair of this.unflushed) if (pair.via) this.flushWithAcks(pair);
    for (const pair of this.unflushed) {
      this.flushWithAcks(pair);
      this.unflushed.delete(pair);
    }
    this.flushDue = false;
  }

  acknowledgeSoon(pair: Pair): void {
    if (this.mesh.closed) return;
    this.unacknowledged.add(pair);
    this.cancelAcks ??= this.mesh.runtime.clock.after(ACK_DELAY_MS, () => this.acknowledge());
  }

  acknowledge(): void {
    this.cancelAcks?.();
    this.cancelAcks = null;
    for (const pair of this.unacknowledged) pair.incoming.forEach((stream) => stream.acknowledge());
    this.unacknowledged.clear();
  }

  receiveReliable(pair: Pair, stream: number, message: Uint8Array): boolean {
    try {
      return this.reliableReceivers[stream]?.(pair, message, true) !== false;
    } catch (error) {
      // The stream must move on, or one bad message would block all that follow.
      this.warn(pair, error);
      return true;
    }
  }

  receiveUnreliable(pair: Pair, type: number, content: Uint8Array): void {
    this.unreliableReceivers[type]?.(pair, content, false);
  }

  close(): void {
    this.acknowledge();
    this.flush();
  }

  /** All that leaves this member passes the impairment, if there is one. */
  private depart(reliable: boolean, pass: () => void): void {
    const { impairment } = this.mesh.host;
    if (impairment) impairment(false, reliable, pass);
    else pass();
  }

  private flushWithAcks(pair: Pair): void {
    if (pair.hasReliableFrames && this.unacknowledged.delete(pair)) {
      pair.incoming.forEach((stream) => stream.acknowledge());
    }
    pair.flush(this.mesh.runtime.clock.now());
  }

  private unpack(pair: Pair, datagram: Uint8Array, onLink: boolean, forwarded = false): void {
    const { mesh } = this;
    if (pair !== mesh.loopback && !mesh.isOpen(pair)) return;
    pair.bytesReceived += datagram.length;
    const now = mesh.runtime.clock.now();
    const budget = this.budgets.get(pair) ?? new TokenBucket(FRAME_RATE, now);
    this.budgets.set(pair, budget);
    const reader = new ByteReader(datagram);
    const isBundle = (datagram[0]! & ~RELIABLE) === BUNDLE;
    try {
      if (isBundle) reader.byte();
      while (reader.remaining > 0 && !mesh.closed) {
        if (!budget.take(now)) throw malformed('too much of it at once');
        const frame = isBundle ? reader.sized() : reader.rest();
        const type = frame[0]! & ~RELIABLE;
        if (type !== FORWARD && type !== FORWARDED) pair.receive(frame, onLink, now);
        else if (!forwarded && mesh.star) this.passOn(pair, frame);
      }
    } catch (error) {
      this.warn(pair, error);
    }
  }

  private passOn(hop: Pair, frame: Uint8Array): void {
    const { mesh } = this;
    const reader = new ByteReader(frame);
    const type = reader.byte() & ~RELIABLE;
    const slot = reader.varint();
    const datagram = reader.rest();
    if (datagram.length > maxDatagramBytes(isReliable(datagram))) throw malformed('a forwarded packet is too large');
    const other = mesh.slots.get(slot);
    if (type === FORWARDED) {
      // Only the owner may speak for others.
      if (other && hop === mesh.ownerPair) this.unpack(other, datagram, false, true);
      return;
    }
    if (mesh.self.id !== mesh.owner.id) return;
    const onward = wrap(FORWARDED, hop.member.slot, datagram);
    for (const pair of slot === 0 ? mesh.slots.values() : other ? [other] : []) {
      if (pair !== hop && (this.linkOf(pair)?.bufferedBytes ?? 0) < FLOODED_BYTES) pair.send(onward);
    }
    if (slot === 0) this.unpack(hop, datagram, false, true);
  }

  private warn(pair: Pair, error: unknown): void {
    const { clock, log } = this.mesh.runtime;
    if (clock.now() - this.warnedAt < 1000) return;
    this.warnedAt = clock.now();
    log('warn', `From member ${pair.member.id}: ${describeError(error)}`);
  }
}
