import { ByteWriter } from '../core/bytes.js';
import { MAX_UNRELIABLE_BYTES } from '../protocol/limits.js';

// The first byte of every frame between members. A datagram is one frame, which may be a bundle of others.

/** Set in the type of every frame that travels on the reliable lane. */
export const RELIABLE = 8;

/** Frames, each after its length. On either lane. */
export const BUNDLE = 0;
export const SYNC = 1;
/** Channel, data. */
export const PACKET = 2;
export const TOPIC = 3;
/** A one-byte id, which the pong repeats, followed by the milliseconds for which it was held. */
export const PING = 4;
export const PONG = 5;
/** To a star's owner: the receiver's slot (0 for all), datagram. On either lane. */
export const FORWARD = 6;
/** From a star's owner: the sender's slot, datagram. On either lane. */
export const FORWARDED = 7;

// The frames of a reliable stream go on with the stream's number, a generation byte and a segment number.

export const SEGMENT = 9;
/** The first of several segments. The message's length comes before its data. */
export const OPENING_SEGMENT = 10;
/** All segments below this one were delivered. */
export const ACK = 11;
/** All segments below this one were sent. */
export const PROBE = 12;
/** This segment and those after it are missing. */
export const RESEND = 13;

export const isReliable = (frame: Uint8Array): boolean => (frame[0]! & RELIABLE) !== 0;

const MAX_RELIABLE_DATAGRAM_BYTES = 16 * 1024;
/** What a datagram's headers may add to its payload. */
const HEADER_ROOM = 64;

export const maxDatagramBytes = (reliable: boolean): number =>
  (reliable ? MAX_RELIABLE_DATAGRAM_BYTES : MAX_UNRELIABLE_BYTES) + HEADER_ROOM;

/** For frames that are built and taken in one expression. */
export const frameWriter = /* @__PURE__ */ new ByteWriter();

export function wrap(type: typeof FORWARD | typeof FORWARDED, slot: number, datagram: Uint8Array): Uint8Array {
  return frameWriter
    .byte(type | (datagram[0]! & RELIABLE))
    .varint(slot)
    .bytes(datagram)
    .take();
}

/** Gathers the frames of one lane into datagrams. */
export class Bundler {
  private frames: Uint8Array[] = [];
  size = 0;

  constructor(
    private readonly reliable: boolean,
    private readonly transmit: (datagram: Uint8Array) => void,
  ) {}

  add(frame: Uint8Array): void {
    const cost = frame.length + 2;
    if (this.size + cost > maxDatagramBytes(this.reliable) - HEADER_ROOM) this.flush();
    this.frames.push(frame);
    this.size += cost;
  }

  flush(): void {
    const { frames } = this;
    if (frames.length === 0) return;
    this.frames = [];
    this.size = 0;
    if (frames.length === 1) return this.transmit(frames[0]!);
    frameWriter.byte(this.reliable ? BUNDLE | RELIABLE : BUNDLE);
    for (const frame of frames) frameWriter.sized(frame);
    this.transmit(frameWriter.take());
  }
}
