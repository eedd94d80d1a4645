import { ByteWriter, malformed, type ByteReader } from '../core/bytes.js';
import { NetError } from '../core/errors.js';
import { decodeValue, encodeValue, requireValue } from '../core/values.js';
import { unzigzag, zigzag } from './bits.js';
import { MAX_NAME_LENGTH, MAX_QUANTISED, isText } from './layout.js';

/** The first byte of a packet. docs/sync-protocol.md describes each. */
export const SNAPSHOT = 0;
export const ACK = 1;
export const OPS = 2;
export const PING = 3;
export const PONG = 4;
export const INPUT = 5;
export const STATE = 6;
export const FOCUS = 7;

/** Operations, which travel reliably. Those from ANNOUNCE on wait for their moment on the sender's timeline. */
export const DECLARE = 0;
export const REQUEST = 1;
export const DENY = 2;
export const ANNOUNCE = 3;
export const OFFER = 4;
export const TEXT = 5;
export const MESSAGE = 6;
export const TRANSFER = 7;
export const DESPAWN = 8;
export const WITHDRAW = 9;

export const MAX_PACKET_BYTES = 1200;
export const MAX_VALUE_BYTES = 16_384;
/** Room for a value and an entity's strings. */
const MAX_EXTRA_BYTES = 200_000;

const HAS_TERM = 16;
const HAS_NUMBERS = 32;
const HAS_EXTRA = 64;

export interface Op {
  readonly type: number;
  /** On the sender's clock, in ms. */
  readonly time: number;
  readonly id: string;
  /** The entity's term of ownership, as the sender knows it. */
  readonly term: number;
  readonly numbers: readonly number[];
  readonly extra: unknown;
  /** Its encoding, made once for all viewers. */
  bytes?: Uint8Array;
}

/** What an ANNOUNCE or an OFFER says beside the columns. */
export interface Details {
  args?: unknown;
  texts?: string[];
  parent?: string;
  controller?: number;
}

const writer = /* @__PURE__ */ new ByteWriter();

/** A game's value as the other members will get it, safe from later changes. */
export function copyValue(value: unknown, what: string): unknown {
  requireValue(value, what);
  const bytes = encodeValue(value);
  if (bytes.length <= MAX_VALUE_BYTES) return decodeValue(bytes);
  throw new NetError('too-large', `${what} takes more than ${MAX_VALUE_BYTES} bytes. Send it as a packet.`);
}

export function encodeOp({ type, id, term, numbers, extra }: Op, sender: number): Uint8Array {
  writer.byte(type | (term && HAS_TERM) | (numbers.length && HAS_NUMBERS) | (extra === undefined ? 0 : HAS_EXTRA));
  const serial = Number(id.slice(id.indexOf('.') + 1));
  if (serial >= 1 && id === `${sender}.${Math.min(2 ** 48, Math.floor(serial))}`) writer.varint(serial);
  else writer.varint(0).sized(encodeValue(id));
  if (term) writer.varint(term);
  if (numbers.length > 0) writer.varint(numbers.length);
  for (const number of numbers) writer.varint(zigzag(number));
  if (extra !== undefined) writer.sized(encodeValue(extra));
  return writer.take();
}

export function decodeOp(reader: ByteReader, sender: number, time: number): Op {
  const head = reader.byte();
  const serial = reader.varint();
  const id = serial ? `${sender}.${serial}` : decodeValue(reader.sized());
  const term = head & HAS_TERM ? reader.varint() : 0;
  const numbers: number[] = [];
  for (let count = head & HAS_NUMBERS ? reader.byte() : 0; count > 0; count--) numbers.push(unzigzag(reader.varint()));
  const extra = head & HAS_EXTRA ? reader.sized() : undefined;
  const type = head & 15;
  const isSound =
    type <= WITHDRAW &&
    isText(id, 2 * MAX_NAME_LENGTH + 1) &&
    [term, ...numbers].every((number) => Math.abs(number) <= MAX_QUANTISED) &&
    (extra?.length ?? 0) <= MAX_EXTRA_BYTES;
  if (!isSound) throw malformed('an operation on an entity');
  // The copy outlives the packet, as binary parts of the value must.
  return { type, time, id, term, numbers, extra: extra && decodeValue(new Uint8Array(extra)) };
}

/** A packet that holds one list. */
export function packList(type: number, list: readonly unknown[]): Uint8Array {
  return writer.byte(type).bytes(encodeValue(list)).take();
}

export function unpackList(reader: ByteReader): unknown[] {
  const list = decodeValue(reader.rest());
  if (Array.isArray(list)) return list;
  throw malformed('a list is missing');
}
