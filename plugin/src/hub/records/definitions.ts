import * as v from 'valibot';
import { NetError } from '../../core/errors.js';
import { MAX_LABEL_LENGTH } from '../../protocol/limits.js';
import type { Definitions, Rule, Section } from '../../protocol/records/definitions.js';
import { SECTIONS } from '../../protocol/records/progress.js';
import type { Schema } from '../schemas.js';

const MAX_RULES = 1024;

const number = v.pipe(v.number(), v.minValue(-Number.MAX_SAFE_INTEGER), v.maxValue(Number.MAX_SAFE_INTEGER));
const bound = v.optional(number);
const positive = v.optional(v.pipe(number, v.gtValue(0)));
const flag = v.optional(v.boolean());

const RULE_SCHEMAS: Record<Section, Schema<Rule>> = {
  stats: v.strictObject({
    type: v.picklist(['int', 'float', 'rate']),
    default: bound,
    min: bound,
    max: bound,
    maxChange: positive,
    incrementOnly: flag,
    window: positive,
    trusted: flag,
  }),
  achievements: v.strictObject({
    stat: v.optional(v.string()),
    goal: positive,
    hidden: flag,
    title: v.optional(v.pipe(v.string(), v.maxLength(100))),
    description: v.optional(v.pipe(v.string(), v.maxLength(300))),
    trusted: flag,
  }),
  leaderboards: v.strictObject({
    order: v.optional(v.picklist(['asc', 'desc'])),
    display: v.optional(v.picklist(['number', 'seconds', 'milliseconds'])),
    min: bound,
    max: bound,
    trusted: flag,
  }),
};

const fault = (path: string, problem: string): NetError => new NetError('invalid-argument', `${path}: ${problem}.`);

/** Returns the checked value, or throws `invalid-argument` naming the key at fault under `path`. */
export function parseSetting<Output>(schema: Schema<Output>, input: unknown, path: string): Output {
  const result = v.safeParse(schema, input, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const key = v.getDotPath(issue);
  const isMissing = issue.type.endsWith('object') && key && issue.input === undefined;
  const problem = issue.expected === 'never' ? 'Unknown key' : isMissing ? 'This key is required' : issue.message;
  throw fault(key ? `${path}.${key}` : path, problem);
}

function entriesOf(input: unknown, path: string): [string, unknown][] {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) throw fault(path, 'Expected an object');
  return Object.entries(input).filter(([, value]) => value !== undefined);
}

function checkRule(rule: Rule, path: string, { stats = {} }: Definitions): void {
  const { type, stat, min = -Infinity, max = Infinity } = rule;
  if (min > max) throw fault(`${path}.min`, `${min} is above max, which is ${max}`);
  if (rule.default !== undefined && (rule.default < min || rule.default > max)) {
    throw fault(`${path}.default`, `${rule.default} is outside min and max`);
  }
  for (const key of ['default', 'min', 'max', 'maxChange'] as const) {
    if (type === 'int' && !Number.isInteger(rule[key] ?? 0)) throw fault(`${path}.${key}`, 'Expected a whole number');
  }
  if (rule.window !== undefined && type !== 'rate') throw fault(`${path}.window`, 'Only a rate has a window');
  if (rule.incrementOnly && type === 'rate') throw fault(`${path}.incrementOnly`, 'A rate may always go down');
  if (stat !== undefined && !Object.hasOwn(stats, stat)) throw fault(`${path}.stat`, `No stat is named '${stat}'`);
  if (stat !== undefined && !rule.goal) throw fault(`${path}.goal`, 'An achievement that follows a stat needs a goal');
}

/** Checks definitions as an operator wrote them. Throws `invalid-argument`, naming the key at fault. */
export function parseDefinitions(input: unknown = {}): Definitions {
  const sections = new Map(entriesOf(input, 'definitions'));
  for (const key of sections.keys()) {
    if (!SECTIONS.includes(key as Section)) throw fault(`definitions.${key}`, `Expected one of ${SECTIONS.join(', ')}`);
  }
  const definitions: Partial<Record<Section, Record<string, Rule>>> = {};
  for (const section of SECTIONS.filter((key) => sections.has(key))) {
    const entries = entriesOf(sections.get(section), `definitions.${section}`);
    if (entries.length > MAX_RULES) throw fault(`definitions.${section}`, `At most ${MAX_RULES} are allowed`);
    const rules: Record<string, Rule> = (definitions[section] = {});
    for (const [name, given] of entries) {
      const path = `definitions.${section}.${name}`;
      if (!name || name.length > MAX_LABEL_LENGTH || name === '__proto__') {
        throw fault(path, `A name has 1 to ${MAX_LABEL_LENGTH} characters, and is not __proto__`);
      }
      entriesOf(given, path);
      checkRule((rules[name] = parseSetting(RULE_SCHEMAS[section], given, path)), path, definitions as Definitions);
    }
  }
  return definitions as Definitions;
}
