import { malformed } from '../core/bytes.js';
import type { Field } from './types.js';

export const MAX_FIELDS = 48;
export const MAX_KINDS = 256;
export const MAX_NAME_LENGTH = 128;
export const MAX_TEXT_LENGTH = 1024;
/** The largest quantised value. It leaves every prediction and residual exact in a double. */
export const MAX_QUANTISED = 2 ** 44;
/** Steps in a turn, and in a quaternion part from -1 to 1. */
export const ANGLE_STEPS = 1024;
export const UNIT_QUATERNION = ANGLE_STEPS / 2;
/** The last column holds `jumps * TENANTS + tenant`: it counts teleports, and tells the users of one cell apart. */
export const TENANTS = 8;

export type FieldValue = number | boolean | string;

/** A kind as it is declared to other members. `signature` stands for all else that must match. */
export type Declaration = [
  name: string,
  dims: number,
  smoothFields: number,
  steppedFields: number,
  textFields: number,
  keeps: boolean,
  hostOwned: boolean,
  signature: string,
];

/**
 * What a member must know to store and pass on the entities of a kind, even one that its game has not defined.
 * An entity's columns are its pose, its smooth fields, its stepped fields and the jump counter, all whole numbers.
 */
export interface Layout {
  readonly declaration: Declaration;
  /** Equal for equal declarations. */
  readonly key: string;
  readonly name: string;
  readonly dims: number;
  /** Columns of the pose; of the pose and smooth fields; and in all. */
  readonly pose: number;
  readonly smooth: number;
  readonly width: number;
  readonly texts: number;
  /** The rule `onOwnerLeave: 'host'`. */
  readonly keeps: boolean;
  readonly hostOwned: boolean;
}

export function isCount(value: unknown, max = Number.MAX_SAFE_INTEGER): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) <= max;
}

export function isText(value: unknown, max = MAX_TEXT_LENGTH): value is string {
  return typeof value === 'string' && value.length <= max;
}

export function createLayout(declared: unknown): Layout {
  const declaration = (Array.isArray(declared) ? declared : []) as Declaration;
  const [name, dims, smooth, stepped, texts, keeps, hostOwned] = declaration;
  const isSound =
    isText(name, MAX_NAME_LENGTH) &&
    (dims === 2 || dims === 3) &&
    [smooth, stepped, texts].every((count) => isCount(count)) &&
    smooth + stepped + texts <= MAX_FIELDS;
  if (!isSound) throw malformed('a kind of entity');
  const pose = dims === 2 ? 3 : 7;
  return {
    declaration,
    key: JSON.stringify(declaration),
    name,
    dims,
    pose,
    smooth: pose + smooth,
    width: pose + smooth + stepped + 1,
    texts,
    keeps: !!keeps,
    hostOwned: !!hostOwned,
  };
}

export function stepOf(field: Field): number {
  return field.type === 'number' ? (field.precision ?? 0.01) : 1;
}

export function defaultOf(field: Field): FieldValue {
  return field.default ?? (field.type === 'string' ? '' : fromColumn(field, 0));
}

/** The whole number that stands for a value, or NaN if the field cannot hold it. A string that fits gives 0. */
export function toColumn(field: Field, value: unknown): number {
  if (field.type === 'enum') {
    const index = field.values.indexOf(value as string);
    return index < 0 ? NaN : index;
  }
  if (typeof value !== field.type) return NaN;
  if (field.type === 'string') return isText(value) ? 0 : NaN;
  const column = Math.round(+(value as number) / stepOf(field));
  return Math.abs(column) <= MAX_QUANTISED ? column + 0 : NaN;
}

export function fromColumn(field: Field, column: number): FieldValue {
  if (field.type === 'enum') return field.values[column] ?? field.values[0];
  if (field.type === 'boolean') return column !== 0;
  // Dividing gives 0.3 where multiplying would give 0.30000000000000004.
  const step = stepOf(field);
  return step < 1 ? column / (1 / step) : column * step;
}
