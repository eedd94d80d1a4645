import * as v from 'valibot';
import { sameValue, type Json } from '../core/values.js';
import type { ListOptions, LobbyFilter, LobbyInfo } from '../protocol/hub-messages.js';
import { MAX_LIST_PAGE, MAX_MEMBERS } from '../protocol/limits.js';
import { jsonSchema, labelSchema, wholeNumber, type Schema } from './schemas.js';

/** What every process knows of a lobby. */
export interface DirectoryEntry {
  readonly info: LobbyInfo;
  /** The address of the process that runs it. */
  readonly hub: string;
  readonly game: string;
  readonly version: string;
  readonly name: string | null;
  readonly createdAt: number;
}

const DEFAULT_PAGE = 50;
const MAX_FILTERS = 16;
const MAX_FILTER_VALUE_LENGTH = 1024;

const filterSchema = v.variant('op', [
  v.object({
    key: labelSchema,
    op: v.picklist(['=', '!=']),
    value: v.pipe(
      jsonSchema,
      v.check((value) => JSON.stringify(value).length <= MAX_FILTER_VALUE_LENGTH, 'Expected a shorter value'),
    ),
  }),
  v.object({ key: labelSchema, op: v.picklist(['<', '<=', '>', '>=']), value: v.union([v.number(), labelSchema]) }),
  v.object({ key: labelSchema, op: v.literal('nearest'), value: v.pipe(v.number(), v.finite()) }),
]);

export const listSchema: Schema<ListOptions> = v.strictObject({
  filters: v.optional(v.pipe(v.array(filterSchema), v.maxLength(MAX_FILTERS))),
  freeSeats: v.optional(wholeNumber(0, MAX_MEMBERS)),
  offset: v.optional(wholeNumber(0)),
  limit: v.optional(wholeNumber(1, MAX_LIST_PAGE)),
});

const valueOf = ({ data }: LobbyInfo, key: string): Json => (Object.hasOwn(data, key) ? data[key]! : null);

function passes(info: LobbyInfo, { key, op, value }: LobbyFilter): boolean {
  const actual = valueOf(info, key);
  if (op === 'nearest') return true;
  if (op === '=' || op === '!=') return sameValue(value, actual) === (op === '=');
  if (typeof actual !== typeof value) return false;
  if (actual === value) return op.endsWith('=');
  return op.startsWith('<') ? actual! < value! : actual! > value!;
}

function distance(info: LobbyInfo, { key, value }: LobbyFilter): number {
  const actual = valueOf(info, key);
  return typeof actual === 'number' ? Math.abs(actual - (value as number)) : Number.MAX_VALUE;
}

/** Oldest first, so that pages stay put while lobbies are made. */
export const byAge = (a: DirectoryEntry, b: DirectoryEntry): number =>
  a.createdAt - b.createdAt || (a.info.code < b.info.code ? -1 : 1);

export function listLobbies(entries: DirectoryEntry[], options: ListOptions): LobbyInfo[] {
  const { filters = [], freeSeats = 0, offset = 0, limit = DEFAULT_PAGE } = options;
  const nearest = filters.filter(({ op }) => op === 'nearest');
  const byNearness = (a: DirectoryEntry, b: DirectoryEntry): number =>
    nearest.reduce((order, filter) => order || distance(a.info, filter) - distance(b.info, filter), 0);
  return entries
    .filter(({ info }) => info.visibility === 'public' || info.visibility === 'invisible')
    .filter(({ info }) => freeSeats === 0 || (info.joinable && info.freeSeats >= freeSeats))
    .filter(({ info }) => filters.every((filter) => passes(info, filter)))
    .sort((a, b) => byNearness(a, b) || byAge(a, b))
    .slice(offset, offset + limit)
    .map(({ info }) => info);
}
