/** The rules of one stat. */
export interface StatDefinition {
  /** `int` holds whole numbers, `float` any finite number, and `rate` an average per second. */
  readonly type: 'int' | 'float' | 'rate';
  /** The value before the first change. 0 unless `min` or `max` rule that out. */
  readonly default?: number;
  /** The lowest value. */
  readonly min?: number;
  /** The highest value. */
  readonly max?: number;
  /** The most by which one call may move the value. For a rate, the most that one call may count. */
  readonly maxChange?: number;
  /** The value never goes down. */
  readonly incrementOnly?: boolean;
  /** For a rate: about how many seconds of play the average covers. All of them by default. */
  readonly window?: number;
  /** Only a host that holds the server's key may change it. */
  readonly trusted?: boolean;
}

/** The rules of one achievement. */
export interface AchievementDefinition {
  /** Unlocks by itself when this stat reaches `goal`. */
  readonly stat?: string;
  /** The progress at which it unlocks. */
  readonly goal?: number;
  /** Left out of `list()` until it is unlocked. */
  readonly hidden?: boolean;
  /** Text for the game to show. */
  readonly title?: string;
  /** Text for the game to show. */
  readonly description?: string;
  /** Only a host that holds the server's key may change it. An achievement of a trusted stat is always trusted. */
  readonly trusted?: boolean;
}

/** The rules of one leaderboard. */
export interface LeaderboardDefinition {
  /** With `desc`, the default, the highest score ranks first. With `asc` the lowest does. */
  readonly order?: 'asc' | 'desc';
  /** How `format` shows a score: as a number (the default), or as a time that is counted in this unit. */
  readonly display?: 'number' | 'seconds' | 'milliseconds';
  /** The lowest score that is accepted. */
  readonly min?: number;
  /** The highest score that is accepted. */
  readonly max?: number;
  /** Only a host that holds the server's key may submit. */
  readonly trusted?: boolean;
}

/** A game's stats, achievements and leaderboards. Give the same object to `createNet` and to the server. */
export interface Definitions {
  /** By name. */
  readonly stats?: Readonly<Record<string, StatDefinition>>;
  /** By id. */
  readonly achievements?: Readonly<Record<string, AchievementDefinition>>;
  /** By name. */
  readonly leaderboards?: Readonly<Record<string, LeaderboardDefinition>>;
}

export type Section = keyof Definitions;

/** One shape for all three sections, since they share `min`, `max` and `trusted`. */
export type Rule = Partial<StatDefinition> & AchievementDefinition & LeaderboardDefinition;

/** False if nothing is defined, so that any name goes. */
export const isStrict = ({ stats, achievements, leaderboards }: Definitions): boolean =>
  Boolean(stats ?? achievements ?? leaderboards);

/** `undefined` for a name that the definitions exclude. */
export function findRule(definitions: Definitions, section: Section, name: string): Rule | undefined {
  const rules = definitions[section] ?? {};
  return Object.hasOwn(rules, name) ? rules[name] : isStrict(definitions) ? undefined : {};
}
