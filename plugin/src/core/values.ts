import { isBytes } from './bytes.js';
import { NetError } from './errors.js';

export { decodeValue, encodeValue } from './messagepack.js';

/** What JSON can hold. */
export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json | undefined };

/** What a message can hold: JSON values and binary data. */
export type Value =
  null | boolean | number | string | Uint8Array | readonly Value[] | { readonly [key: string]: Value | undefined };

/** How deep a game's own values may nest. */
export const MAX_VALUE_DEPTH = 32;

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
