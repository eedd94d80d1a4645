import { Emitter } from '../../core/emitter.js';
import { statValue, type Change, type Progress } from '../../protocol/records/progress.js';
import type { Ledger } from './ledger.js';

/** The events of `net.stats`. */
export interface StatsEvents {
  /** A stat has a new value: from a call here, or from a sync that brought changes made elsewhere. */
  change: [name: string, value: number];
}

/** Numbers that last. A change shows at once, is kept on the device, and reaches the server within seconds. */
export class Stats extends Emitter<StatsEvents> {
  private readonly announced: Map<string, number>;

  /** @internal */
  constructor(private readonly ledger: Ledger) {
    super(ledger.context.runtime.report);
    this.announced = new Map(Object.entries(this.all()));
  }

  /** The player's value, or the stat's default. */
  get(name: string): number {
    const { ledger } = this;
    ledger.rule('stats', name);
    return statValue(ledger.definitions, ledger.progress, name);
  }

  /** Every stat that is defined or has a value, by name. */
  all(): Record<string, number> {
    return this.valuesIn(this.ledger.progress);
  }

  /** Adds to a stat, and returns the new value. What several tabs or devices add, adds up. */
  add(name: string, amount = 1): number {
    return this.change({ op: 'add', name, value: amount });
  }

  /** Sets a stat, and returns the new value. Of several devices, the last to reach the server wins. */
  set(name: string, value: number): number {
    return this.change({ op: 'set', name, value });
  }

  /** Counts `count` things in `seconds` of play towards a rate, and returns the new average per second. */
  addRate(name: string, count: number, seconds: number): number {
    return this.change({ op: 'rate', name, value: count, seconds });
  }

  /**
   * Stores the changes to stats and achievements now, and fetches those made elsewhere. If the server cannot be
   * reached it rejects, and the changes go later. It also rejects with a change that the server has refused.
   */
  flush(): Promise<void> {
    return this.ledger.syncer.flush();
  }

  /** Another player's stats, by name. */
  async of(playerId: string): Promise<Record<string, number>> {
    return this.valuesIn(await this.ledger.progressOf(playerId));
  }

  /** The sum of a stat over all players who have changed it. */
  async total(name: string): Promise<number> {
    const own = this.get(name);
    return this.ledger.context.hasServer ? this.ledger.ask('stats.total', name) : own;
  }

  /** Adds to another player's stat. Needs the `serverKey` option. */
  async addFor(playerId: string, name: string, amount = 1): Promise<void> {
    await this.ledger.sendFor(playerId, { op: 'add', name, value: amount });
  }

  /** Sets another player's stat. Needs the `serverKey` option. */
  async setFor(playerId: string, name: string, value: number): Promise<void> {
    await this.ledger.sendFor(playerId, { op: 'set', name, value });
  }

  /** Counts towards another player's rate. Needs the `serverKey` option. */
  async addRateFor(playerId: string, name: string, count: number, seconds: number): Promise<void> {
    await this.ledger.sendFor(playerId, { op: 'rate', name, value: count, seconds });
  }

  /** @internal */
  announce(name: string, value: number): number {
    if (this.announced.get(name) !== value) {
      this.announced.set(name, value);
      this.emit('change', name, value);
    }
    return value;
  }

  private change(change: Change): number {
    this.ledger.record(change);
    return this.announce(change.name, this.get(change.name));
  }

  private valuesIn(progress: Progress): Record<string, number> {
    const { definitions } = this.ledger;
    const names = [...Object.keys(definitions.stats ?? {}), ...progress.stats.keys()];
    return Object.fromEntries(names.map((name) => [name, statValue(definitions, progress, name)]));
  }
}
