import { NetError } from './errors.js';

export function malformed(what: string): NetError {
  return new NetError('malformed-packet', `Dropped malformed data from the network: ${what}.`);
}

/** Unlike `instanceof`, this also holds for arrays from another realm: an iframe, or jest's sandbox. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array';
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/** Appends to a buffer that grows as needed and is reused after `take`. */
export class ByteWriter {
  private buffer = new Uint8Array(64);
  length = 0;

  byte(value: number): this {
    this.reserve(1);
    this.buffer[this.length++] = value;
    return this;
  }

  /** A whole number from 0 to 2^53, seven bits a byte, low bits first. */
  varint(value: number): this {
    for (; value >= 128; value = Math.floor(value / 128)) this.byte((value % 128) | 128);
    return this.byte(value);
  }

  bytes(bytes: Uint8Array): this {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  /** Bytes after their length. */
  sized(bytes: Uint8Array): this {
    return this.varint(bytes.length).bytes(bytes);
  }

  /** Returns a copy of what was written, and starts again. */
  take(): Uint8Array {
    const written = this.buffer.slice(0, this.length);
    this.length = 0;
    return written;
  }

  private reserve(count: number): void {
    if (this.length + count <= this.buffer.length) return;
    const larger = new Uint8Array(Math.max(this.buffer.length * 2, this.length + count));
    larger.set(this.buffer);
    this.buffer = larger;
  }
}

/** Reads untrusted bytes. Running off the end throws `malformed-packet`. Results are views, not copies. */
export class ByteReader {
  offset = 0;

  constructor(private readonly source: Uint8Array) {}

  get remaining(): number {
    return this.source.length - this.offset;
  }

  byte(): number {
    const value = this.source[this.offset++];
    if (value === undefined) throw malformed('it ends too soon');
    return value;
  }

  varint(): number {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 49; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128 && value <= Number.MAX_SAFE_INTEGER) return value;
    }
    throw malformed('a number is too large');
  }

  bytes(count: number): Uint8Array {
    if (count > this.remaining) throw malformed('it ends too soon');
    return this.source.subarray(this.offset, (this.offset += count));
  }

  sized(): Uint8Array {
    return this.bytes(this.varint());
  }

  rest(): Uint8Array {
    return this.bytes(this.remaining);
  }
}
