import * as v from 'valibot';
import { NetError } from '../core/errors.js';
import { encodeValue, findValueFault, type Json, type Value } from '../core/values.js';
import { MAX_LABEL_LENGTH, MAX_NAME_LENGTH } from '../protocol/limits.js';
import type { LobbyData } from '../protocol/lobby-state.js';

export type Schema<Output> = v.GenericSchema<unknown, Output>;

/** Returns the checked value, or throws `invalid-argument` naming the first key at fault. */
export function parseArguments<Output>(schema: Schema<Output>, input: unknown): Output {
  const result = v.safeParse(schema, input, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const problem = `${v.getDotPath(issue) ?? 'The argument'}: ${issue.expected === 'never' ? 'Unknown key' : issue.message}`;
  throw new NetError('invalid-argument', `${problem.slice(0, 300)}.`);
}

/** Throws `too-large` if the value takes more than `limit` bytes on the wire. */
export function requireSize(value: unknown, limit: number, what: string): void {
  const size = encodeValue(value).length;
  if (size > limit) throw new NetError('too-large', `${what} would take ${size} bytes, and the limit is ${limit}.`);
}

export const wholeNumber = (min: number, max = Number.MAX_SAFE_INTEGER): Schema<number> =>
  v.pipe(v.number(), v.integer(), v.minValue(min), v.maxValue(max));

export const text = (maxLength: number): Schema<string> => v.pipe(v.string(), v.maxLength(maxLength));

export const labelSchema = text(MAX_LABEL_LENGTH);
export const idSchema = text(MAX_LABEL_LENGTH);
export const codeSchema = v.pipe(v.string(), v.regex(/^[0-9A-Z]{8}$/));
export const nameSchema = text(MAX_NAME_LENGTH);
export const relaySchema = v.picklist(['allow', 'never', 'force']);

export const jsonSchema = v.custom<Json>((input) => !findValueFault(input, false), 'Expected a JSON value');
export const valueSchema = v.custom<Value>((input) => !findValueFault(input, true), 'Expected JSON or binary data');

/** Not `v.record`, which would silently drop a key such as `constructor`. */
export const dataSchema = v.custom<LobbyData>(
  (input) =>
    typeof input === 'object' &&
    input !== null &&
    !Array.isArray(input) &&
    !findValueFault(input, false) &&
    Object.keys(input).every((key) => key.length <= MAX_LABEL_LENGTH),
  `Expected an object of JSON values, with keys of at most ${MAX_LABEL_LENGTH} characters`,
);
