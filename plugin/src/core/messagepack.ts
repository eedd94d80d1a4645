import { ByteReader, ByteWriter, isBytes, malformed } from './bytes.js';
import { NetError } from './errors.js';

// The part of MessagePack that JSON values and binary data need. The libraries weigh five times as much in a
// game's bundle, and allocate whatever a header claims.

/** A game's value may nest 32 deep. The rest is for the envelopes around it. */
const MAX_DEPTH = 48;
/** Below this length a loop beats the platform's text codecs. */
const SHORT_TEXT = 32;

const NIL = 0xc0;
const FALSE = 0xc2;
const TRUE = 0xc3;
const FLOAT32 = 0xca;
const FLOAT64 = 0xcb;
// Each of these is followed by the types for wider numbers or lengths.
const BIN8 = 0xc4;
const UINT8 = 0xcc;
const INT8 = 0xd0;
const STR8 = 0xd9;
const ARRAY16 = 0xdc;
const MAP16 = 0xde;
// These hold a small length in their low bits.
const FIXMAP = 0x80;
const FIXARRAY = 0x90;
const FIXSTR = 0xa0;

const textEncoder = /* @__PURE__ */ new TextEncoder();
const textDecoder = /* @__PURE__ */ new TextDecoder('utf-8', { ignoreBOM: true });
const scratch = /* @__PURE__ */ new Uint8Array(8);
const scratchView = /* @__PURE__ */ new DataView(scratch.buffer);
const writer = /* @__PURE__ */ new ByteWriter();

/** Writes the narrowest type from `type` on, whose own width is `width`, and then the number. */
function writeWhole(type: number, width: number, value: number, magnitude = value): void {
  for (; magnitude >= 256 ** width; width *= 2) type++;
  writer.byte(type);
  while (width-- > 0) writer.byte(value >> (8 * width));
}

function writeNumber(value: number): void {
  if (!Number.isInteger(value) || value >= 2 ** 32 || value < -(2 ** 31)) {
    scratchView.setFloat64(0, value);
    writer.byte(FLOAT64).bytes(scratch);
  } else if (value >= -32 && value < 128) writer.byte(value);
  else if (value > 0) writeWhole(UINT8, 1, value);
  else writeWhole(INT8, 1, value, -2 * value - 1);
}

function writeText(text: string): void {
  if (text.length < SHORT_TEXT && /^[ -~]*$/.test(text)) {
    writer.byte(FIXSTR | text.length);
    for (let index = 0; index < text.length; index++) writer.byte(text.charCodeAt(index));
    return;
  }
  const bytes = textEncoder.encode(text);
  if (bytes.length < 32) writer.byte(FIXSTR | bytes.length);
  else writeWhole(STR8, 1, bytes.length);
  writer.bytes(bytes);
}

function write(value: unknown, depth: number): void {
  if (typeof value === 'number') writeNumber(value);
  else if (typeof value === 'string') writeText(value);
  else if (typeof value === 'boolean') writer.byte(value ? TRUE : FALSE);
  else if (value === null || value === undefined) writer.byte(NIL);
  else if (isBytes(value)) {
    writeWhole(BIN8, 1, value.length);
    writer.bytes(value);
  } else if (typeof value === 'object' && depth < MAX_DEPTH) {
    const isArray = Array.isArray(value);
    const items: unknown[] = isArray ? value : Object.entries(value).filter((entry) => entry[1] !== undefined);
    if (items.length < 16) writer.byte((isArray ? FIXARRAY : FIXMAP) | items.length);
    else writeWhole(isArray ? ARRAY16 : MAP16, 2, items.length);
    for (const item of items) {
      if (!isArray) writeText((item as [string, unknown])[0]);
      write(isArray ? item : (item as [string, unknown])[1], depth + 1);
    }
  } else throw new NetError('invalid-argument', 'A value that cannot be sent: it nests too deep, or is not data.');
}

/** Leaves out keys whose value is `undefined`. Check a game's value with `requireValue` first. */
export function encodeValue(value: unknown): Uint8Array {
  writer.length = 0;
  write(value, 0);
  return writer.take();
}

function readWhole(reader: ByteReader, width: number, signed = false): number {
  let value = signed ? (reader.byte() << 24) >> 24 : reader.byte();
  while (--width > 0) value = value * 256 + reader.byte();
  return value;
}

function readText(reader: ByteReader, length: number): string {
  const start = reader.offset;
  let text = '';
  for (let byte; length < SHORT_TEXT && text.length < length && (byte = reader.byte()) < 128;) {
    text += String.fromCharCode(byte);
  }
  if (text.length === length) return text;
  reader.offset = start;
  return textDecoder.decode(reader.bytes(length));
}

/** Items are added as they are read, so a false count costs no more than the bytes that came with it. */
function readItems(reader: ByteReader, count: number, isArray: boolean, depth: number): unknown {
  if (depth >= MAX_DEPTH) throw malformed('a value nests too deep');
  const items = (isArray ? [] : {}) as Record<string | number, unknown>;
  for (let index = 0; index < count; index++) {
    const key = isArray ? index : read(reader, MAX_DEPTH);
    if (!isArray && (typeof key !== 'string' || key === '__proto__')) throw malformed('a key is not allowed');
    items[key as string | number] = read(reader, depth + 1);
  }
  return items;
}

function read(reader: ByteReader, depth: number): unknown {
  const type = reader.byte();
  if (type < FIXMAP || type >= 0xe0) return (type << 24) >> 24;
  if (type < FIXSTR) return readItems(reader, type & 15, type >= FIXARRAY, depth);
  if (type < NIL) return readText(reader, type & 31);
  if (type >= ARRAY16) return readItems(reader, readWhole(reader, 2 << (type & 1)), type < MAP16, depth);
  if (type >= STR8) return readText(reader, readWhole(reader, 1 << (type - STR8)));
  if (type >= UINT8 && type <= INT8 + 3) return readWhole(reader, 1 << (type & 3), type >= INT8);
  if (type >= BIN8 && type <= BIN8 + 2) return reader.bytes(readWhole(reader, 1 << (type - BIN8)));
  if (type === NIL) return null;
  if (type === FALSE || type === TRUE) return type === TRUE;
  if (type !== FLOAT32 && type !== FLOAT64) throw malformed('an unknown type of value');
  scratch.set(reader.bytes(type === FLOAT32 ? 4 : 8));
  return type === FLOAT32 ? scratchView.getFloat32(0) : scratchView.getFloat64(0);
}

/** Decodes untrusted bytes, or throws `malformed-packet`. Binary parts are views of `bytes`. */
export function decodeValue(bytes: Uint8Array): unknown {
  const reader = new ByteReader(bytes);
  const value = read(reader, 0);
  if (reader.remaining > 0) throw malformed('something follows a value');
  return value;
}
