import { Emitter } from '../../core/emitter.js';
import { findRule } from '../../protocol/records/definitions.js';
import { achievementProgress, isUnlocked, type Progress } from '../../protocol/records/progress.js';
import type { Ledger } from './ledger.js';

/** An achievement as one player has it. */
export interface Achievement {
  /** Its key in the definitions. */
  readonly id: string;
  /** True once the player has it. */
  readonly unlocked: boolean;
  /** When it was first unlocked, in milliseconds since 1970, or `null`. */
  readonly unlockedAt: number | null;
  /** How far the player has come, up to `goal`. */
  readonly progress: number;
  /** 1 for an achievement that defines none. */
  readonly goal: number;
  /** True if `list()` leaves it out while it is locked. */
  readonly hidden: boolean;
  /** From the definition, or else the id. */
  readonly title: string;
  /** From the definition, or else empty. */
  readonly description: string;
}

/** The events of `net.achievements`. */
export interface AchievementsEvents {
  /** Once for each unlock, and never for one that is only loaded. */
  unlock: [achievement: Achievement];
}

/** The player's achievements. They are stored and sent along with the stats. */
export class Achievements extends Emitter<AchievementsEvents> {
  /** @internal */
  constructor(private readonly ledger: Ledger) {
    super(ledger.context.runtime.report);
  }

  /** One achievement, even if it is hidden. */
  get(id: string): Achievement {
    this.ledger.rule('achievements', id);
    return this.describe(this.ledger.progress, id);
  }

  /** All achievements in the order of their definitions, without the hidden ones that are still locked. */
  list({ includeHidden = false }: { includeHidden?: boolean } = {}): Achievement[] {
    return this.allIn(this.ledger.progress).filter(({ hidden, unlocked }) => includeHidden || unlocked || !hidden);
  }

  /** Unlocks at once. Returns false, with no event, if the player already has it. */
  unlock(id: string): boolean {
    return this.ledger.unlock(id);
  }

  /** Locks an achievement again and forgets its progress. One that follows a stat returns when that next changes. */
  clear(id: string): void {
    this.ledger.record({ op: 'clear', name: id, value: 0 });
  }

  /** Raises the progress of an achievement that follows no stat. It unlocks at its `goal`. */
  setProgress(id: string, progress: number): void {
    this.ledger.record({ op: 'progress', name: id, value: progress });
  }

  /** The achievements that another player has unlocked. */
  async of(playerId: string): Promise<Achievement[]> {
    return this.allIn(await this.ledger.progressOf(playerId)).filter(({ unlocked }) => unlocked);
  }

  /** By id, the share of the game's players who have each achievement, from 0 to 1. */
  async shares(): Promise<Record<string, number>> {
    const { ledger } = this;
    const { hasServer } = ledger.context;
    const shares = hasServer ? await ledger.ask<[string, number][]>('achievements.shares') : [];
    const own = this.allIn(ledger.progress).map(({ id, unlocked }) => [id, Number(unlocked && !hasServer)] as const);
    return Object.fromEntries([...own, ...shares]);
  }

  /** Unlocks an achievement for another player. Needs the `serverKey` option. */
  async unlockFor(playerId: string, id: string): Promise<void> {
    const { ledger } = this;
    await ledger.sendFor(playerId, { op: 'unlock', name: id, value: ledger.context.runtime.clock.wallNow() });
  }

  private allIn(progress: Progress): Achievement[] {
    const ids = new Set([...Object.keys(this.ledger.definitions.achievements ?? {}), ...progress.achievements.keys()]);
    return [...ids].map((id) => this.describe(progress, id));
  }

  private describe(progress: Progress, id: string): Achievement {
    const { definitions } = this.ledger;
    const { goal = 1, hidden = false, title = id, description = '' } = findRule(definitions, 'achievements', id) ?? {};
    const unlocked = isUnlocked(progress, id);
    return {
      id,
      unlocked,
      unlockedAt: progress.achievements.get(id)?.unlockedAt ?? null,
      progress: unlocked ? goal : Math.min(goal, achievementProgress(definitions, progress, id)),
      goal,
      hidden,
      title,
      description,
    };
  }
}
