import { concatBytes, malformed, type ByteReader } from '../core/bytes.js';
import { Fifo } from '../core/fifo.js';
import { MAX_RELIABLE_BYTES } from '../protocol/limits.js';
import { ACK, OPENING_SEGMENT, PROBE, RESEND, SEGMENT, frameWriter } from './frames.js';

// Reliable delivery from one member to another, whatever routes carry it. The lanes below already retransmit
// and keep order, so data goes missing only when a route ends, and only then is it sent again.

export const ORDERED_STREAM = 0;
export const UNORDERED_STREAM = 1;
export const TOPIC_STREAM = 2;
export const SYNC_STREAM = 3;
const STREAM_COUNT = 4;

const SEGMENT_BYTES = 8 * 1024;
/** The most that one stream puts ahead of other traffic on a shared link. */
const WINDOW_BYTES = 64 * 1024;
/** Charged for each message and segment, so that limits in bytes also bound empty ones. */
export const OVERHEAD_BYTES = 16;
/** Leaves room for a channel or a topic's name. */
const MAX_MESSAGE_BYTES = MAX_RELIABLE_BYTES + 1024;
const PROBE_AFTER_MS = 500;

/** What a stream needs from the pair that it belongs to. */
export interface StreamHost {
  readonly routed: boolean;
  send(frame: Uint8Array): void;
  /** Returns false if there is no room for the message yet. */
  deliver(stream: number, message: Uint8Array): boolean;
  progress(stream: number, incoming: boolean, head: Uint8Array, bytes: number, total: number): void;
  acknowledgeSoon(): void;
}

interface SentSegment {
  readonly message: Uint8Array;
  readonly start: number;
  readonly end: number;
}

export function readStreamNumber(reader: ByteReader): number {
  const stream = reader.byte();
  if (stream >= STREAM_COUNT) throw malformed('an unknown stream');
  return stream;
}

const control = (type: number, stream: number, generation: number, segment: number): Uint8Array =>
  frameWriter.byte(type).byte(stream).byte(generation).varint(segment).take();

export class SendStream {
  /** Messages that are not wholly acknowledged, and their cost. */
  count = 0;
  bytes = 0;
  /** Segments acknowledged so far. */
  acknowledged = 0;
  private waiting = new Fifo<Uint8Array>();
  /** How much of the first waiting message is in flight. */
  private offset = 0;
  private readonly flight = new Fifo<SentSegment>();
  private flightBytes = 0;
  /** Rises with each resend, so that complaints about an earlier attempt start no further one. */
  private generation = 0;
  private stuckMs = 0;

  constructor(
    private readonly number: number,
    private readonly host: StreamHost,
  ) {}

  push(message: Uint8Array): void {
    this.waiting.push(message);
    this.count++;
    this.bytes += message.length + OVERHEAD_BYTES;
    this.pump();
  }

  /** Drops the messages that have not started, if `matches` says so. Returns how many. */
  clear(matches: (message: Uint8Array) => boolean): number {
    const before = this.count;
    const messages = this.waiting.toArray();
    this.waiting = new Fifo();
    messages.forEach((message, index) => {
      if ((index === 0 && this.offset > 0) || !matches(message)) this.waiting.push(message);
      else this.release(message);
    });
    return before - this.count;
  }

  acknowledge(upTo: number): void {
    while (this.acknowledged < upTo && this.flight.length > 0) {
      const { message, start, end } = this.flight.shift()!;
      this.acknowledged++;
      this.stuckMs = 0;
      this.flightBytes -= end - start + OVERHEAD_BYTES;
      if (end === message.length) this.release(message);
      if (message.length > SEGMENT_BYTES) this.host.progress(this.number, false, message, end, message.length);
    }
    this.pump();
  }

  /** Sends what is in flight again, from a segment on. */
  resend(from = 0, generation = this.generation): void {
    if (generation !== this.generation || !this.host.routed) return;
    this.generation = (this.generation + 1) & 255;
    this.stuckMs = 0;
    this.flight.toArray().forEach((segment, index) => {
      if (this.acknowledged + index >= from) this.transmit(segment, this.acknowledged + index);
    });
    this.pump();
  }

  /** A route may have ended beyond the first hop, unseen from here. A probe finds out. */
  tick(elapsedMs: number): void {
    if (this.flight.length === 0 || (this.stuckMs += elapsedMs) < PROBE_AFTER_MS) return;
    this.stuckMs = 0;
    this.host.send(control(PROBE, this.number, this.generation, this.acknowledged + this.flight.length));
  }

  private release(message: Uint8Array): void {
    this.count--;
    this.bytes -= message.length + OVERHEAD_BYTES;
  }

  private pump(): void {
    while (this.host.routed && this.flightBytes < WINDOW_BYTES && this.waiting.length > 0) {
      const message = this.waiting.first!;
      const segment = { message, start: this.offset, end: Math.min(this.offset + SEGMENT_BYTES, message.length) };
      this.offset = segment.end < message.length ? segment.end : 0;
      if (this.offset === 0) this.waiting.shift();
      this.flightBytes += segment.end - segment.start + OVERHEAD_BYTES;
      this.flight.push(segment);
      this.transmit(segment, this.acknowledged + this.flight.length - 1);
    }
  }

  private transmit({ message, start, end }: SentSegment, segment: number): void {
    const opens = start === 0 && end < message.length;
    frameWriter.byte(opens ? OPENING_SEGMENT : SEGMENT).byte(this.number);
    frameWriter.byte(this.generation).varint(segment);
    if (opens) frameWriter.varint(message.length);
    this.host.send(frameWriter.bytes(message.subarray(start, end)).take());
  }
}

export class ReceiveStream {
  /** Segments that arrived in order, and those of them that were passed on. */
  private received = 0;
  private delivered = 0;
  private readonly backlog = new Fifo<{ data: Uint8Array; total: number }>();
  private backlogBytes = 0;
  private parts: Uint8Array[] = [];
  private partBytes = 0;
  private total = 0;
  private ackOwed = false;
  private unacknowledgedBytes = 0;
  private complainedAbout = -1;
  private delivering = false;

  constructor(
    private readonly number: number,
    private readonly host: StreamHost,
  ) {}

  receive(type: number, generation: number, segment: number, reader: ByteReader): void {
    if (segment > this.received) {
      if (type !== PROBE && this.complainedAbout === generation) return;
      this.complainedAbout = generation;
      return this.host.send(control(RESEND, this.number, generation, this.received));
    }
    this.ackOwed = true;
    this.host.acknowledgeSoon();
    if (type === PROBE || segment < this.received) return;
    const total = type === OPENING_SEGMENT ? reader.varint() : 0;
    const data = reader.rest();
    if (total > MAX_MESSAGE_BYTES || data.length > SEGMENT_BYTES) throw malformed('a reliable packet is too large');
    if (this.backlogBytes >= WINDOW_BYTES) throw malformed('more was sent than the window allows');
    this.received++;
    this.backlog.push({ data, total });
    this.backlogBytes += data.length + OVERHEAD_BYTES;
    this.deliver();
  }

  /** Passes on what there is room for. The rest stays unacknowledged, which slows the sender. */
  deliver(): void {
    if (this.delivering) return;
    this.delivering = true;
    try {
      for (let next; (next = this.backlog.first) && this.consume(next.data, next.total);) {
        this.backlog.shift();
        this.backlogBytes -= next.data.length + OVERHEAD_BYTES;
        this.unacknowledgedBytes += next.data.length + OVERHEAD_BYTES;
        this.delivered++;
        this.ackOwed = true;
        this.host.acknowledgeSoon();
      }
    } finally {
      this.delivering = false;
    }
    if (this.unacknowledgedBytes >= WINDOW_BYTES / 4) this.acknowledge();
  }

  acknowledge(): void {
    if (!this.ackOwed) return;
    this.ackOwed = false;
    this.unacknowledgedBytes = 0;
    this.host.send(control(ACK, this.number, 0, this.delivered));
  }

  private consume(data: Uint8Array, opensTotal: number): boolean {
    const total = this.total || opensTotal;
    const bytes = this.partBytes + data.length;
    const head = this.parts[0] ?? data;
    // Only a last segment is ever short, so a sender cannot pile up empty parts.
    if (bytes < total && data.length === SEGMENT_BYTES) {
      this.parts.push(data);
      this.partBytes = bytes;
      this.total = total;
    } else {
      if (!this.host.deliver(this.number, total ? concatBytes([...this.parts, data]) : data)) return false;
      this.parts = [];
      this.partBytes = this.total = 0;
    }
    if (total) this.host.progress(this.number, true, head, bytes, total);
    return true;
  }
}
