import { NetError, requireArgument } from '../../core/errors.js';
import { MAX_VALUE_DEPTH, findValueFault, type Json } from '../../core/values.js';
import { MAX_LABEL_LENGTH } from '../limits.js';
import { findRule, isStrict, type Definitions, type Rule, type Section } from './definitions.js';
import { MAX_DETAILS_DEPTH, MAX_DETAILS_LENGTH, MAX_OPEN_NAMES } from './limits.js';

/** What a player holds under one name. */
export interface Holding {
  /** A stat's value, an achievement's progress, or a score. */
  value: number;
  /** For a rate: the time that the average covers. */
  seconds?: number;
  /** For a stat that has been `set`, and so is no sum. */
  assigned?: boolean;
  unlockedAt?: number;
  details?: Json;
}

export type Progress = Record<Section, Map<string, Holding>>;
/** Progress as it is stored and sent. Pairs, because a name may be `__proto__`. */
export type PackedProgress = Record<Section, [name: string, holding: Holding][]>;

const SECTION_OF = {
  add: 'stats',
  set: 'stats',
  rate: 'stats',
  unlock: 'achievements',
  clear: 'achievements',
  progress: 'achievements',
  score: 'leaderboards',
} as const;

/** One call of the game's, in a form that can be replayed on top of other devices' changes. */
export interface Change {
  op: keyof typeof SECTION_OF;
  name: string;
  /** For `unlock`, the time. */
  value: number;
  /** The stat's value on the device beforehand. The change is judged by this, and merged with what the server has. */
  from?: number;
  seconds?: number;
  details?: Json;
  force?: boolean;
}

export const SECTIONS: readonly Section[] = ['stats', 'achievements', 'leaderboards'];
const LARGEST = Number.MAX_SAFE_INTEGER;

const eachSection = <Item>(make: (section: Section) => Item): Record<Section, Item> =>
  Object.fromEntries(SECTIONS.map((section) => [section, make(section)])) as Record<Section, Item>;

export const packProgress = (progress: Progress): PackedProgress => eachSection((section) => [...progress[section]]);
export const unpackProgress = (packed?: PackedProgress): Progress =>
  eachSection((section) => new Map(packed?.[section]));

export const isText = (value: unknown): value is string => typeof value === 'string';
const areNumbers = (...values: unknown[]): boolean => values.every(Number.isFinite);

/** May throw instead of saying no. */
export const isPackedProgress = (packed: PackedProgress): boolean =>
  SECTIONS.every((section) =>
    packed[section].every(
      ([name, { value, seconds = 0, unlockedAt = 0 }]) => isText(name) && areNumbers(value, seconds, unlockedAt),
    ),
  );

/** May throw instead of saying no. */
export const isChange = ({ op, name, value, from = 0, seconds = 1 }: Change): boolean =>
  isText(op) && Object.hasOwn(SECTION_OF, op) && isText(name) && areNumbers(value, from, seconds) && seconds > 0;

export const clamp = ({ min = -LARGEST, max = LARGEST }: Rule, value: number): number =>
  Math.min(max, Math.max(min, value));

export function requireName(name: string): void {
  // Half a character would not reach the server as it is.
  requireArgument(
    isText(name) && name && name.length <= MAX_LABEL_LENGTH && !/\p{Cs}/u.test(name),
    `A name is a text of 1 to ${MAX_LABEL_LENGTH} whole characters.`,
  );
}

export function requireRule(definitions: Definitions, section: Section, name: string): Rule {
  requireName(name);
  const rule = findRule(definitions, section, name);
  if (rule) return rule;
  const problem = `'${name}' is not in definitions.${section}. Add it there, for the game and the server.`;
  if (section === 'stats') throw new NetError('unknown-stat', problem);
  if (section === 'achievements') throw new NetError('unknown-achievement', problem);
  throw new NetError('unknown-leaderboard', problem);
}

export function statValue(definitions: Definitions, progress: Progress, name: string): number {
  const rule = findRule(definitions, 'stats', name) ?? {};
  return progress.stats.get(name)?.value ?? clamp(rule, rule.default ?? 0);
}

export function achievementProgress(definitions: Definitions, progress: Progress, id: string): number {
  const stat = findRule(definitions, 'achievements', id)?.stat;
  return stat ? statValue(definitions, progress, stat) : (progress.achievements.get(id)?.value ?? 0);
}

export const isUnlocked = (progress: Progress, id: string): boolean =>
  progress.achievements.get(id)?.unlockedAt !== undefined;

/** The locked achievements whose goal the change has reached. */
export function dueUnlocks(definitions: Definitions, progress: Progress, { op, name }: Change): string[] {
  return Object.entries(definitions.achievements ?? {})
    .filter(
      ([id, { stat, goal = Infinity }]) =>
        (SECTION_OF[op] === 'stats' ? stat === name : op === 'progress' && id === name) &&
        !isUnlocked(progress, id) &&
        achievementProgress(definitions, progress, id) >= goal,
    )
    .map(([id]) => id);
}

export const beats = ({ order }: Rule, score: number, best: number | undefined): boolean =>
  best === undefined || (order === 'asc' ? score < best : score > best);

/** Throws the error that says why the rules refuse the change. */
export function checkChange(definitions: Definitions, progress: Progress, change: Change, trusted: boolean): void {
  const { op, name, value, seconds, details = null } = change;
  const section = SECTION_OF[op];
  const rule = requireRule(definitions, section, name);
  const { type, stat, min = -LARGEST, max = LARGEST, maxChange = Infinity } = rule;
  const need = (condition: unknown, what: string): void => requireArgument(condition, `'${name}' ${what}.`);
  const outOfRange = (what: string): NetError => new NetError('out-of-range', `'${name}' may not ${what}.`);

  if (!trusted && (rule.trusted || (stat && findRule(definitions, 'stats', stat)?.trusted))) {
    throw new NetError('not-trusted', `'${name}' is trusted: only a host with the serverKey may write it.`);
  }
  if (!isStrict(definitions) && progress[section].size >= MAX_OPEN_NAMES && !progress[section].has(name)) {
    throw new NetError('limit-reached', `Without definitions a player has at most ${MAX_OPEN_NAMES} ${section}.`);
  }
  need(areNumbers(value), `takes a finite number, not ${typeof value === 'number' ? value : typeof value}`);
  need(type !== 'int' || Number.isInteger(value), `takes whole numbers, not ${value}`);
  need(!type || (type === 'rate') === (op === 'rate'), `is of type ${type}: addRate is for rates, and only for them`);
  need(op !== 'rate' || (areNumbers(seconds) && seconds! > 0), 'takes a time of more than 0 seconds');
  need(op !== 'progress' || !stat, `follows the stat '${stat}': change that`);
  // The batch around the details nests too.
  const fault = findValueFault(details, false, MAX_VALUE_DEPTH - MAX_DETAILS_DEPTH);
  need(!fault, `takes details of plain JSON, at most ${MAX_DETAILS_DEPTH} levels deep`);
  if (JSON.stringify(details).length > MAX_DETAILS_LENGTH) {
    throw new NetError('too-large', `The details for '${name}' exceed ${MAX_DETAILS_LENGTH} characters of JSON.`);
  }

  const from = change.from ?? statValue(definitions, progress, name);
  const step = op === 'set' ? value - from : value;
  // A rate's average is held to its bounds; one short burst outside them is no fault.
  const result = op === 'add' ? from + value : op === 'rate' ? clamp(rule, value / seconds!) : value;
  if (result < min || result > max || Math.abs(value) > LARGEST) {
    throw outOfRange(`become ${op === 'rate' ? value : result}: its range is ${min} to ${max}`);
  }
  if (Math.abs(step) > maxChange) throw outOfRange(`change by ${step}: its maxChange is ${maxChange}`);
  if (rule.incrementOnly && step < 0) throw outOfRange('go down: it is incrementOnly');
}

/** Never throws. What was within the rules on its device, and is not after merging, stops at the limit. */
export function applyChange(definitions: Definitions, progress: Progress, change: Change): void {
  const { op, name, value, seconds = 1 } = change;
  const section = SECTION_OF[op];
  const rule = findRule(definitions, section, name) ?? {};
  const held = progress[section].get(name);
  const current = statValue(definitions, progress, name);
  const hold = (holding: Partial<Holding>): unknown => progress[section].set(name, { value: 0, ...held, ...holding });

  if (op === 'add') hold({ value: clamp(rule, current + value) });
  else if (op === 'set') {
    const { maxChange = Infinity, incrementOnly } = rule;
    const reach = { min: incrementOnly ? current : current - maxChange, max: current + maxChange };
    hold({ value: clamp(rule, clamp(reach, value)), assigned: true });
  } else if (op === 'rate') {
    const earlier = clamp({ min: 0, max: held?.seconds ?? 0 }, (rule.window ?? Infinity) - seconds);
    const covered = clamp({}, earlier + seconds);
    hold({ value: clamp(rule, (current * earlier + value) / covered), seconds: covered });
  } else if (op === 'unlock') hold({ unlockedAt: Math.min(value, held?.unlockedAt ?? value) });
  else if (op === 'progress') hold({ value: Math.max(value, held?.value ?? 0) });
  else if (op === 'clear') progress[section].delete(name);
  else if (change.force || beats(rule, value, held?.value)) hold({ value, details: change.details });
}

/** The changes that lead from nothing to this progress. */
export function changesFor(definitions: Definitions, packed: PackedProgress): Change[] {
  return SECTIONS.flatMap((section) =>
    packed[section].map(([name, { value, seconds, assigned, unlockedAt, details }]): Change => {
      if (section === 'leaderboards') return { op: 'score', name, value, details };
      if (section === 'achievements')
        return { op: unlockedAt ? 'unlock' : 'progress', name, value: unlockedAt || value };
      if (seconds) return { op: 'rate', name, value: value * seconds, seconds };
      if (assigned) return { op: 'set', name, value };
      return { op: 'add', name, value: value - statValue(definitions, unpackProgress(), name) };
    }),
  );
}

/** One change that does what the two do in turn, if there is one. Both have the same name. */
export function joinChanges(first: Change, second: Change): Change | undefined {
  const { op, value, seconds } = second;
  if (first.op === 'add' || first.op === 'set') {
    if (op === 'add') return { ...first, value: first.value + value };
    if (op === 'set') return { ...first, op, value };
  }
  if (op !== first.op) return undefined;
  if (op === 'rate') return { ...first, value: first.value + value, seconds: first.seconds! + seconds! };
  return op === 'progress' ? { ...first, value: Math.max(first.value, value) } : undefined;
}
