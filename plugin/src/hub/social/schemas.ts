import * as v from 'valibot';
import { MAX_LABEL_LENGTH } from '../../protocol/limits.js';
import { labelSchema, type Schema } from '../schemas.js';
import { MAX_PROPERTIES, MAX_TTL_MS } from './limits.js';

/** Players pass their ids on by chat and type them in, so spaces, invisible marks and capitals are let through. */
export const playerIdSchema = v.pipe(
  v.string('Expected a player id'),
  v.maxLength(2 * MAX_LABEL_LENGTH),
  v.transform((id) =>
    id
      .normalize('NFKC')
      .replace(/[\s\p{Cf}]/gu, '')
      .toLowerCase(),
  ),
  v.regex(/^[\w-]{1,128}$/, 'Expected a player id'),
);

export const finiteSchema = v.pipe(v.number(), v.finite());
export const durationSchema = (min: number): Schema<number> =>
  v.pipe(v.number(), v.minValue(min), v.maxValue(MAX_TTL_MS));

export const queueEntries = { profile: labelSchema, tag: v.optional(labelSchema, '') };

/** An object of named values, as a map in order of name. Not `v.record`, which would drop a key like `constructor`. */
export function namedSchema<Item>(item: Schema<Item>): Schema<Map<string, Item>> {
  const isObject = (input: unknown): boolean => typeof input === 'object' && input !== null && !Array.isArray(input);
  return v.optional(
    v.pipe(
      v.custom<object>(isObject, 'Expected an object'),
      v.check((input) => Object.keys(input).length <= MAX_PROPERTIES, `Expected at most ${MAX_PROPERTIES} names`),
      v.transform((input) => new Map<string, unknown>(Object.entries(input).sort(([a], [b]) => (a < b ? -1 : 1)))),
      v.map(labelSchema, item),
    ),
    {},
  );
}
