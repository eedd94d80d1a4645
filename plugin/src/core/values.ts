import { Decoder, Encoder } from '@msgpack/msgpack';
import { ByteReader, isBytes, malformed } from './bytes.js';
import { NetError } from './errors.js';

/** What JSON can hold. */
export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json | undefined };

/** What a message can hold: JSON values and binary data. */
export type Value =
  null | boolean | number | string | Uint8Array | readonly Value[] | { readonly [key: string]: Value | undefined };

/** How deep a game's own values may nest. */
export const MAX_VALUE_DEPTH = 32;
/** Leaves room for the envelopes around a game's value. */
const MAX_WIRE_DEPTH = MAX_VALUE_DEPTH + 16;

const encoder = /* @__PURE__ */ new Encoder({ ignoreUndefined: true, maxDepth: MAX_WIRE_DEPTH });
const decoder = /* @__PURE__ */ new Decoder();

function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Says what keeps a value from arriving as it was sent, or returns `undefined` if nothing does. */
export function findValueFault(value: unknown, allowBytes: boolean, depth = 0): string | undefined {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return undefined;
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : `holds ${value}`;
  if (typeof value !== 'object') return `holds a value of type ${typeof value}`;
  if (isBytes(value)) return allowBytes ? undefined : 'holds binary data';
  if (depth >= MAX_VALUE_DEPTH) return `nests deeper than ${MAX_VALUE_DEPTH} levels, or contains itself`;
  const isArray = Array.isArray(value);
  if (!isArray && !isPlainObject(value)) return `holds a ${value.constructor.name}, not a plain object`;
  if (Object.hasOwn(value, '__proto__')) return 'has the key __proto__';
  for (const item of isArray ? (value as unknown[]) : Object.values(value)) {
    const fault = item === undefined && !isArray ? undefined : findValueFault(item, allowBytes, depth + 1);
    if (fault) return fault;
  }
  return undefined;
}

/** Throws `invalid-argument`, naming `what`, unless the value is a `Value` (or `Json`, without `allowBytes`). */
export function requireValue(value: unknown, what: string, allowBytes = true): void {
  const fault = findValueFault(value, allowBytes);
  if (fault) throw new NetError('invalid-argument', `${what} cannot be sent: it ${fault}.`);
}

/** MessagePack. Check a game's value with `requireValue` first. */
export function encodeValue(value: unknown): Uint8Array {
  return encoder.encode(value);
}

function readLength(reader: ByteReader, width: number): number {
  let length = 0;
  while (width-- > 0) length = length * 256 + reader.byte();
  return length;
}

/** The decoder allocates what a header claims and nests without limit, so the claims are walked first. */
function skipValue(reader: ByteReader, depth: number): void {
  const type = reader.byte();
  let items = 0;
  if (type < 0x80 || type >= 0xe0 || type === 0xc0 || type === 0xc2 || type === 0xc3) return;
  if (type < 0x90) items = (type & 15) * 2;
  else if (type < 0xa0) items = type & 15;
  else if (type < 0xc0) reader.bytes(type & 31);
  else if (type >= 0xc4 && type <= 0xc6) reader.bytes(readLength(reader, 1 << (type - 0xc4)));
  else if (type >= 0xca && type <= 0xd3) reader.bytes(1 << (type & 3));
  else if (type >= 0xd9 && type <= 0xdb) reader.bytes(readLength(reader, 1 << (type - 0xd9)));
  else if (type >= 0xdc) items = readLength(reader, 2 << (type & 1)) * (type >= 0xde ? 2 : 1);
  else throw malformed('an unknown type of value');
  if (items > 0 && depth >= MAX_WIRE_DEPTH) throw malformed('a value nests too deep');
  while (items-- > 0) skipValue(reader, depth + 1);
}

/** Decodes untrusted bytes, or throws `malformed-packet`. Binary parts are views of `bytes`. */
export function decodeValue(bytes: Uint8Array): unknown {
  skipValue(new ByteReader(bytes), 0);
  try {
    return decoder.decode(bytes);
  } catch {
    throw malformed('a value does not decode');
  }
}

/** Deep equality of two values, whatever the order of their keys. */
export function sameValue(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return a === b;
  if (Array.isArray(a) !== Array.isArray(b) || isBytes(a) !== isBytes(b)) return false;
  if (isBytes(a) && isBytes(b)) return a.length === b.length && a.every((byte, index) => byte === b[index]);
  const entries = Object.entries(a);
  return (
    entries.every(([key, item]) => Object.hasOwn(b, key) && sameValue(item, (b as Record<string, unknown>)[key])) &&
    entries.length === Object.keys(b).length
  );
}
