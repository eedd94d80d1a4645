import { describeError, NetError } from '../../core/errors.js';
import type { Report } from '../../core/emitter.js';

/**
 * Forwards progress to a store's own SDK. Every method is optional and may return a promise. A call that fails
 * is reported as `provider-failed` and, but for a score, made again with the next batch.
 */
export interface ProgressProvider {
  /** A stat's present value. Called with each batch in which it changed, and once in each page load. */
  setStat?(name: string, value: number): unknown;
  /** Called at once on an unlock, and once in each page load for those that the player already has. */
  unlockAchievement?(id: string): unknown;
  /** Called when an achievement that was forwarded is locked again. */
  clearAchievement?(id: string): unknown;
  /** Called for each score that the player submits. */
  submitScore?(board: string, score: number): unknown;
  /** Called after a group of stats and achievements, for an SDK that has a call to commit them. */
  store?(): unknown;
}

/** Tells a provider what it does not know yet. */
export class Forwarder {
  private readonly stats = new Map<string, number>();
  private readonly unlocked = new Set<string>();
  private unstored = false;

  constructor(
    private readonly provider: ProgressProvider,
    private readonly report: Report,
  ) {}

  forward(values: [name: string, value: number][], ids: string[]): void {
    const { provider, stats, unlocked } = this;
    const calls: Promise<void>[] = [];
    const tell = (call: () => unknown, undo: () => unknown): unknown => calls.push(this.call(call, undo));
    for (const [name, value] of values) {
      if (stats.get(name) === value) continue;
      stats.set(name, value);
      tell(
        () => provider.setStat?.(name, value),
        () => stats.delete(name),
      );
    }
    for (const id of new Set([...ids, ...unlocked])) {
      const has = ids.includes(id);
      if (has === unlocked.has(id)) continue;
      const flip = (): unknown => unlocked.delete(id) || unlocked.add(id);
      flip();
      tell(() => (has ? provider.unlockAchievement?.(id) : provider.clearAchievement?.(id)), flip);
    }
    if (calls.length === 0 && !this.unstored) return;
    this.unstored = false;
    void this.call(
      () => Promise.all(calls).then(() => provider.store?.()),
      () => (this.unstored = true),
    );
  }

  async call(call: () => unknown, undo?: () => unknown): Promise<void> {
    try {
      await call();
    } catch (cause) {
      undo?.();
      this.report(new NetError('provider-failed', `The provider failed: ${describeError(cause)}`, { cause }));
    }
  }
}
