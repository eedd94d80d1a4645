import { malformed } from '../core/bytes.js';

/** Holds the worst page, so that the hot loops need no bounds checks. */
const BUFFER_BYTES = 16_384;
/** The most bits that one 32-bit step can move at any alignment. */
const WORD_BITS = 24;
/** Within these, a code and its flag fit one step. */
const SHORT_VALUES = 2048;
const SHORT_ORDER = 11;

export function bitLength(value: number): number {
  return value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
}

/** Maps 0, -1, 1, -2... to 0, 1, 2, 3... */
export function zigzag(value: number): number {
  // No branch, since the sign of a residual cannot be guessed.
  return Math.abs(2 * value + 0.5) - 0.5;
}

export function unzigzag(code: number): number {
  return code < 2 ** 30 ? (code >> 1) ^ -(code & 1) : code & 1 ? -(code + 1) / 2 : code / 2;
}

/** The Rice parameter for the gaps between `count` members of a set of `size`. */
function gapBits(count: number, size: number): number {
  return Math.max(0, bitLength((size - count) / count) - 1);
}

/** Writes bits, high ones first. */
export class BitWriter {
  private readonly buffer = new Uint8Array(BUFFER_BYTES);
  private readonly view = new DataView(this.buffer.buffer);
  /** Views of the buffer's start by their length, kept because each would be garbage. */
  private readonly starts: Uint8Array[] = [];
  private length = 0;
  private pending = 0;
  private pendingBits = 0;

  /** At most 24 bits. */
  bits(value: number, count: number): void {
    const held = this.pendingBits + count;
    const pending = (this.pending << count) | value;
    this.view.setInt32(this.length, pending << (32 - held));
    this.length += held >> 3;
    this.pending = pending & 127;
    this.pendingBits = held & 7;
  }

  /**
   * A whole number below 2^52 in the Exp-Golomb code of order `k`. With a `flag` of 1, zero is the bit 0, and any other
   * number is the bit 1 and the code for one less.
   */
  golomb(value: number, k: number, flag = 0): void {
    if (value >= SHORT_VALUES || k > SHORT_ORDER) return this.longGolomb(value, k, flag);
    const shifted = (value | 0) - flag + (1 << k);
    const count = 63 - 2 * Math.clz32(shifted) - k;
    // All ones unless this is a flagged zero. Whether it is cannot be guessed, so there is no branch.
    const mask = ~(((value | 0) - flag) >> 31);
    this.bits(((flag << count) | shifted) & mask, (count & mask) + flag);
  }

  /** The first `size` flags: their count, then the gaps between the rarer sort. */
  set(flags: Uint8Array, size: number): void {
    let count = 0;
    for (let index = 0; index < size; index++) count += flags[index];
    const rare = count * 2 > size ? 0 : 1;
    if (!rare) count = size - count;
    this.bits(rare, 1);
    this.golomb(count, 0);
    const k = gapBits(count || 1, size);
    for (let index = 0, gap = 0; count > 0; index++, gap++) {
      if (flags[index] !== rare) continue;
      for (let high = gap >> k; high > 0; high--) this.bits(0, 1);
      this.bits((1 << k) | (gap & ((1 << k) - 1)), k + 1);
      gap = -1;
      count--;
    }
  }

  /** Pads to a byte and starts again. The result is valid until the next write. */
  finish(): Uint8Array {
    this.bits(0, -this.pendingBits & 7);
    const written = (this.starts[this.length] ??= this.buffer.subarray(0, this.length));
    this.length = 0;
    return written;
  }

  private longGolomb(value: number, k: number, flag: number): void {
    if (flag) this.bits(value > 0 ? 1 : 0, 1);
    if (value < flag) return;
    const shifted = value - flag + 2 ** k;
    for (let count = 2 * bitLength(shifted) - k - 1; count > 0;) {
      const taken = Math.min(count, 16);
      count -= taken;
      this.bits(Math.floor(shifted / 2 ** count) & ((1 << taken) - 1), taken);
    }
  }
}

/** Reads what `BitWriter` wrote, from untrusted bytes. Trust nothing that was read until `check` has passed. */
export class BitReader {
  private readonly buffer = new Uint8Array(BUFFER_BYTES);
  private readonly view = new DataView(this.buffer.buffer);
  private position = 0;
  private end = 0;

  start(bytes: Uint8Array): void {
    this.buffer.set(bytes);
    this.position = 0;
    this.end = bytes.length * 8;
  }

  check(isSound = true): void {
    if (!isSound || this.position > this.end) throw malformed('a snapshot does not decode');
  }

  /** From 1 to 24 bits. */
  bits(count: number): number {
    const word = this.peek();
    this.position += count;
    return word >>> (32 - count);
  }

  golomb(k: number, flag = 0): number {
    const word = this.peek();
    const code = word << flag;
    const mask = (word >> 31) | (flag - 1);
    const count = (2 * Math.clz32(code) + k + 1) & mask;
    this.position += flag;
    if (count > WORD_BITS) return this.longGolomb(k) + flag;
    this.position += count;
    return (((code >>> (32 - count)) - (1 << k) + flag) & mask) | 0;
  }

  set(flags: Uint8Array, size: number): void {
    const rare = this.bits(1);
    let count = this.golomb(0);
    this.check(count <= size);
    flags.fill(1 - rare, 0, size);
    const k = gapBits(count || 1, size);
    for (let index = 0; count > 0; count--) {
      while (index < size && !this.bits(1)) index += 1 << k;
      if (k) index += this.bits(k);
      this.check(index < size);
      flags[index++] = rare;
    }
  }

  private peek(): number {
    return this.view.getInt32(this.position >> 3) << (this.position & 7);
  }

  private longGolomb(k: number): number {
    let count = k;
    while (count <= 52 && !this.bits(1)) count++;
    this.check(count <= 52);
    let shifted = 1;
    for (; count > 0; count -= 16) shifted = shifted * (1 << Math.min(count, 16)) + this.bits(Math.min(count, 16));
    return shifted - 2 ** k;
  }
}
