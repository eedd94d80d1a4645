import { ByteWriter, malformed } from '../../core/bytes.js';

// Messages cross a Colyseus room as one stream, each after its length, cut into frames of `sendBytes` type 0.
// So messages that are sent together share a frame, and none is too large for a server's `maxPayload`.

export const ROOM_NAME = 'scenelink';
/** Colyseus's default `maxPayload`. */
export const MAX_CLIENT_FRAME_BYTES = 4096;

const ROOM_DATA_BYTES = 17;
const HEADER_BYTES = 2;
const FIRST_FRAME_BYTES = 256;

export const isStreamFrame = (frame: Uint8Array): boolean => frame[0] === ROOM_DATA_BYTES && frame[1] === 0;

/** Gathers messages into frames. */
export class FrameWriter {
  /** Bytes written and not yet flushed. */
  size = 0;
  private full: Uint8Array[] = [];
  private frame: Uint8Array | null = null;
  private used = 0;

  constructor(
    private readonly maxFrameBytes: number,
    private readonly allocate = (size: number): Uint8Array => new Uint8Array(size),
  ) {}

  write(message: Uint8Array): void {
    const total = message.length;
    let length = total;
    do {
      this.frameWithRoom(total + 4)[this.used++] = length > 127 ? (length & 127) | 128 : length;
      this.size++;
    } while ((length >>= 7) > 0);
    for (let offset = 0; offset < total;) {
      const frame = this.frameWithRoom(total - offset);
      const count = Math.min(total - offset, frame.length - this.used);
      frame.set(count === total ? message : message.subarray(offset, offset + count), this.used);
      this.used += count;
      offset += count;
    }
    this.size += total;
  }

  flush(socket: { send(frame: Uint8Array): void }): void {
    const { full, frame } = this;
    this.frame = null;
    this.size = 0;
    if (full.length > 0) this.full = [];
    for (const earlier of full) socket.send(earlier);
    if (frame) socket.send(frame.subarray(0, this.used));
  }

  /** A frame with room for at least one byte, and for all that are wanted if a frame may be that large. */
  private frameWithRoom(wanted: number): Uint8Array {
    if (this.frame && this.used === this.maxFrameBytes) {
      this.full.push(this.frame);
      this.frame = null;
    }
    const { frame } = this;
    if (!frame) this.used = HEADER_BYTES;
    else if (frame.length >= Math.min(this.used + wanted, this.maxFrameBytes)) return frame;
    const size = Math.max(this.used + wanted, frame ? frame.length * 2 : FIRST_FRAME_BYTES);
    const larger = this.allocate(Math.min(size, this.maxFrameBytes));
    if (frame) larger.set(frame);
    larger[0] = ROOM_DATA_BYTES;
    larger[1] = 0;
    return (this.frame = larger);
  }
}

/** Takes messages out of untrusted frames. It holds only bytes that have arrived, whatever a length claims. */
export class FrameReader {
  private length = 0;
  private shift = 0;
  private partial: ByteWriter | null = null;

  constructor(
    private readonly maxMessageBytes: number,
    private readonly deliver: (message: Uint8Array) => void,
  ) {}

  /** Bytes of a message whose end has not come yet. */
  get size(): number {
    return this.partial?.length ?? 0;
  }

  /** Throws `malformed-packet`, after which the stream is of no more use. */
  read(frame: Uint8Array): void {
    for (let offset = HEADER_BYTES; offset < frame.length;) {
      if (!this.partial) {
        const byte = frame[offset++]!;
        this.length += (byte & 127) << this.shift;
        this.shift += 7;
        if (this.length > this.maxMessageBytes || this.shift > 28) throw malformed('a message is too large');
        if (byte > 127) continue;
      }
      const end = offset + this.length - this.size;
      let message = frame.subarray(offset, end);
      offset = end;
      if (end > frame.length) return void (this.partial ??= new ByteWriter()).bytes(message);
      if (this.partial) message = this.partial.bytes(message).take();
      this.partial = null;
      this.length = this.shift = 0;
      this.deliver(message);
    }
  }
}
