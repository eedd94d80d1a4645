import { ByteReader, malformed } from '../core/bytes.js';
import { MAX_UNRELIABLE_BYTES } from '../protocol/limits.js';
import type { MemberState } from '../protocol/lobby-state.js';
import type { ConnectionCloseReason, ConnectionState } from './connections.js';
import type { DirectLink } from './direct-link.js';
import { ACK, Bundler, PING, PONG, RESEND, SEGMENT, isReliable } from './frames.js';
import { PingMeter } from './ping-meter.js';
import { ReceiveStream, SYNC_STREAM, SendStream, readStreamNumber, type StreamHost } from './streams.js';
import type { PeerRef } from './sync-port.js';

/** Over a link of their own, through the hub, through the star's owner, or from a member to itself. */
export type Route = 'direct' | 'relay' | 'owner' | 'local';

export interface PairHost {
  transmit(pair: Pair, datagram: Uint8Array): void;
  /** For a ping or a pong, which tests the direct link whatever the route is. */
  transmitOnLink(pair: Pair, frame: Uint8Array): void;
  flushSoon(pair: Pair): void;
  acknowledgeSoon(pair: Pair): void;
  receiveReliable(pair: Pair, stream: number, message: Uint8Array): boolean;
  receiveUnreliable(pair: Pair, type: number, content: Uint8Array): void;
  progress(pair: Pair, stream: number, incoming: boolean, head: Uint8Array, bytes: number, total: number): void;
}

/** While datagrams leave this often, pings and pongs wait for the next, which saves a datagram's headers each. */
const CHATTY_MS = 110;

/** All that this member keeps about one other: streams, route and figures. */
export class Pair implements StreamHost {
  /** Null while the member's page is away. */
  peer: PeerRef | null = null;
  route: Route | null = null;
  /** Differs whenever what is in flight may have been lost. */
  routeKey: unknown;
  /** The owner's pair, while it forwards for this one. */
  via: Pair | undefined;
  state: ConnectionState = 'closed';
  closeReason: ConnectionCloseReason | null = null;
  everConnected = false;
  direct: DirectLink | null = null;
  /** Set by the first packet in either direction. In a large mesh only such pairs get a direct link. */
  busy = false;
  /** When the game last asked for this pair's figures. */
  watchedAt = -Infinity;
  bytesSent = 0;
  bytesReceived = 0;
  readonly meter = new PingMeter();
  // A lobby of 250 has many pairs that never talk, so lanes and streams are made on first use.
  outgoing: SendStream[] = [];
  incoming: ReceiveStream[] = [];
  private lanes: Bundler[] = [];
  private flushedAt = -Infinity;
  private pingWaits = false;
  private pongWaits: { id: number; since: number } | undefined;

  constructor(
    public member: MemberState,
    private readonly host: PairHost,
  ) {}

  get routed(): boolean {
    return this.route !== null;
  }

  get hasReliableFrames(): boolean {
    return !!this.lanes[1]?.size;
  }

  /** The game's reliable packets and messages that are not acknowledged yet. */
  queued(measure: 'bytes' | 'count'): number {
    return this.outgoing.reduce((sum, stream, number) => sum + (number === SYNC_STREAM ? 0 : stream[measure]), 0);
  }

  stream(number: number): SendStream {
    this.busy = true;
    return (this.outgoing[number] ??= new SendStream(number, this));
  }

  /** Without a route the frame is dropped: streams send theirs again. */
  send(frame: Uint8Array): void {
    if (!this.route) return;
    const reliable = isReliable(frame);
    (this.lanes[+reliable] ??= new Bundler(reliable, (datagram) => this.host.transmit(this, datagram))).add(frame);
    this.host.flushSoon(this);
  }

  /** Reliable data first, since unreliable data may refer to it. */
  flush(now: number): void {
    const [unreliable, reliable] = this.lanes;
    reliable?.flush();
    if (!unreliable?.size) return;
    if (this.route === 'direct') {
      this.flushedAt = now;
      this.sendWaiting(now, (frame) => unreliable.add(frame));
    }
    unreliable.flush();
  }

  /** Forgets the streams of a page that is gone. */
  reset(): void {
    this.direct?.close();
    this.outgoing = [];
    this.incoming = [];
    this.lanes = [];
    this.peer = this.direct = this.route = null;
  }

  ping(now: number, onLink: boolean): void {
    if (!onLink) return this.send(Uint8Array.of(PING, this.meter.start(now, this.route !== 'direct')));
    this.pingWaits = true;
    this.sendUnlessChatty(now);
  }

  /** Takes one frame that this member wrote. `onLink` says that it came over the pair's direct link. */
  receive(frame: Uint8Array, onLink: boolean, now: number): void {
    const reader = new ByteReader(frame);
    const type = reader.byte();
    if (type === PING) {
      const id = reader.byte();
      if (!onLink) return this.send(Uint8Array.of(PONG, id, 0));
      if (this.pongWaits) this.sendWaiting(now);
      this.pongWaits = { id, since: now };
      this.sendUnlessChatty(now);
    } else if (type === PONG) {
      if (this.meter.finish(reader.byte(), now - reader.byte()) && onLink) this.direct?.answered(now);
    } else if (type < PING) {
      if (reader.remaining > MAX_UNRELIABLE_BYTES + 1) throw malformed('an unreliable packet is too large');
      this.busy = true;
      this.host.receiveUnreliable(this, type, reader.rest());
    } else if (type >= SEGMENT && type <= RESEND) {
      const number = readStreamNumber(reader);
      const generation = reader.byte();
      const segment = reader.varint();
      this.busy = true;
      if (type === ACK) this.outgoing[number]?.acknowledge(segment);
      else if (type === RESEND) this.outgoing[number]?.resend(segment, generation);
      else (this.incoming[number] ??= new ReceiveStream(number, this)).receive(type, generation, segment, reader);
    } else throw malformed('an unknown type of frame');
  }

  deliver(stream: number, message: Uint8Array): boolean {
    return this.host.receiveReliable(this, stream, message);
  }

  progress(stream: number, incoming: boolean, head: Uint8Array, bytes: number, total: number): void {
    this.host.progress(this, stream, incoming, head, bytes, total);
  }

  acknowledgeSoon(): void {
    this.host.acknowledgeSoon(this);
  }

  private sendUnlessChatty(now: number): void {
    if (this.route !== 'direct' || now - this.flushedAt > CHATTY_MS) this.sendWaiting(now);
  }

  private sendWaiting(now: number, send = (frame: Uint8Array) => this.host.transmitOnLink(this, frame)): void {
    const { pingWaits, pongWaits } = this;
    this.pingWaits = false;
    this.pongWaits = undefined;
    if (pongWaits) send(Uint8Array.of(PONG, pongWaits.id, Math.min(now - pongWaits.since, 255)));
    if (pingWaits) send(Uint8Array.of(PING, this.meter.start(now, this.route === 'direct')));
  }
}
