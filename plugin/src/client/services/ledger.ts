import { NetError } from '../../core/errors.js';
import { randomId } from '../../core/random.js';
import { sameValue } from '../../core/values.js';
import { isStrict, type Definitions, type Rule, type Section } from '../../protocol/records/definitions.js';
import { MAX_SYNC_BATCHES } from '../../protocol/records/limits.js';
import type { Batch, Outcome, SubmitResult, SyncReply } from '../../protocol/records/messages.js';
import {
  applyChange,
  checkChange,
  dueUnlocks,
  isUnlocked,
  packProgress,
  requireRule,
  statValue,
  unpackProgress,
  type Change,
  type PackedProgress,
  type Progress,
} from '../../protocol/records/progress.js';
import type { ServiceContext } from '../service-context.js';
import type { Identity } from './identity.js';
import { Journal, idOf } from './journal.js';
import type { Shelf } from './shelf.js';
import { Syncer, ignore } from './syncer.js';

/** How soon other tabs' changes show. */
const FRESH_MS = 500;

export interface LedgerListener {
  unlocked(id: string): void;
  /** A sync is about to start, or has brought news. */
  synced(): void;
}

/** The player's stats, achievements and scores: changed at once on the device, and sent in batches. */
export class Ledger {
  /** The server's once it has given them, and else the game's. */
  definitions: Definitions;
  readonly syncer: Syncer;
  private journal!: Journal;
  private view!: Progress;
  private readAt = 0;
  private hasAskedRules = false;
  /** The batches whose outcome a caller waits for. */
  private readonly awaited = new Map<string, Outcome | undefined>();

  constructor(
    readonly context: ServiceContext,
    private readonly shelf: Shelf,
    readonly identity: Identity,
    private readonly listener: LedgerListener,
  ) {
    this.definitions = context.options.definitions ?? {};
    this.syncer = new Syncer(context, () => this.sync());
    if (this.refresh().length > 0) this.syncer.soon();
    context.on('unload', () => this.journal.seal());
    context.on('online', () => {
      this.hasAskedRules = false;
      void this.syncer.run();
    });
    context.onPush('progress.changed', () => void this.syncer.run());
  }

  get progress(): Progress {
    if (this.context.runtime.clock.now() - this.readAt > FRESH_MS) this.refresh();
    return this.view;
  }

  rule(section: Section, name: string): Rule {
    return requireRule(this.definitions, section, name);
  }

  /** Reads the storage again, and returns the batches that are not settled. */
  refresh(): Batch[] {
    const { runtime, hasServer } = this.context;
    const { folder } = this.identity;
    if (this.journal?.folder !== folder) {
      this.journal = new Journal(runtime, this.shelf, folder);
      if (hasServer) this.journal.unsettle(this.definitions);
    }
    const { progress, batches } = this.journal.read();
    this.view = this.replay(progress, batches);
    this.readAt = runtime.clock.now();
    return batches;
  }

  check(change: Change, progress = this.progress): void {
    checkChange(this.definitions, progress, change, this.context.options.serverKey !== undefined);
  }

  /** Throws, and changes nothing, if the rules refuse. Returns the id of the change's batch. */
  record(change: Change): string {
    const { definitions, progress } = this;
    const { op, name } = change;
    this.check(change, progress);
    // Without the rules the device does not know the stat's default, so the server's own value must do.
    if ((op === 'add' || op === 'set') && isStrict(definitions)) change.from = statValue(definitions, progress, name);
    const id = this.journal.append(change, (joined) => this.check(joined, progress));
    applyChange(definitions, progress, change);
    this.syncer.soon();
    for (const due of dueUnlocks(definitions, progress, change)) {
      // What a trusted rule keeps from this device, the server unlocks.
      if (this.context.options.serverKey !== undefined || !this.rule('achievements', due).trusted) this.unlock(due);
    }
    return id;
  }

  unlock(name: string): boolean {
    const change: Change = { op: 'unlock', name, value: this.context.runtime.clock.wallNow() };
    this.check(change);
    // Another tab may have just announced it.
    if (!isUnlocked(this.view, name)) this.refresh();
    if (isUnlocked(this.view, name)) return false;
    this.record(change);
    this.listener.unlocked(name);
    return true;
  }

  /** Sends a change in a batch of its own. Resolves with nothing if it has to wait for the server. */
  async send(change: Change): Promise<SubmitResult | undefined> {
    this.journal.seal();
    const id = this.record(change);
    this.journal.seal();
    this.awaited.set(id, undefined);
    await this.syncer.run().catch(ignore);
    const { refusal, result } = this.awaited.get(id) ?? {};
    this.awaited.delete(id);
    if (refusal) throw new NetError(...refusal);
    return result;
  }

  /** A trusted host's change to another player. Only the server can judge it, since only it has their values. */
  sendFor(playerId: string, change: Change): Promise<SubmitResult> {
    const id = randomId(this.context.runtime.random, 12);
    return this.identity.request('progress.write', { id, playerId, change });
  }

  async progressOf(playerId: string): Promise<Progress> {
    if (playerId === this.identity.playerId && !this.context.hasServer) return this.progress;
    await this.caughtUp();
    return unpackProgress(await this.identity.request<PackedProgress>('progress.of', playerId));
  }

  /** Asks the server a question whose answer should include this player's latest changes. */
  async ask<Result>(op: string, args?: unknown): Promise<Result> {
    await this.caughtUp();
    return this.identity.request(op, args);
  }

  close(): Promise<void> {
    this.journal.seal();
    return this.syncer.close();
  }

  private async caughtUp(): Promise<void> {
    if (this.syncer.due || !this.hasAskedRules) await this.syncer.run();
  }

  private replay(packed: PackedProgress | undefined, batches: Batch[]): Progress {
    const progress = unpackProgress(packed);
    for (const { changes } of batches) for (const change of changes) applyChange(this.definitions, progress, change);
    return progress;
  }

  private async sync(): Promise<void> {
    const { journal, identity } = this;
    this.listener.synced();
    if (!this.context.hasServer) {
      // Two tabs that settle at once agree on which batches are idle, and so write the same.
      const { progress, batches } = journal.read();
      const idle = batches.filter((batch) => journal.isIdle(batch));
      if (idle.length > 0) journal.settle(packProgress(this.replay(progress, idle)), idle, false);
      return;
    }
    // While the server is away the batch stays open, so that hours of play take few records.
    if (!this.context.online) await identity.request('hub.alive', '');
    journal.seal();
    const ready = journal.read().batches.filter((batch) => !batch.open || journal.isIdle(batch));
    do {
      const batches = ready.splice(0, MAX_SYNC_BATCHES);
      const before = journal.read().progress;
      const reply = await identity.request<SyncReply>('progress.sync', { batches, wantRules: !this.hasAskedRules });
      if (journal !== this.journal) return;
      // Another tab has stored a reply meanwhile, and there is no telling which is the newer.
      const stored = journal.read().progress;
      if (!sameValue(stored, before) && !sameValue(stored, reply.progress)) this.syncer.soon();
      this.take(batches, reply);
    } while (ready.length > 0);
    this.listener.synced();
    // A batch that a crashed page left open becomes free in a while.
    if (this.refresh().length > 0) this.syncer.soon();
    else identity.follow(true);
  }

  private take(batches: Batch[], { progress, outcomes, unlocked, definitions }: SyncReply): void {
    const fresh = unlocked.filter((id) => !isUnlocked(this.view, id));
    this.hasAskedRules = true;
    if (definitions) this.definitions = isStrict(definitions) ? definitions : (this.context.options.definitions ?? {});
    this.journal.settle(progress, batches, true);
    this.refresh();
    batches.forEach((batch, index) => {
      for (const outcome of outcomes[index]!) {
        if (this.awaited.has(idOf(batch))) this.awaited.set(idOf(batch), outcome);
        else if (outcome.refusal) this.syncer.refuse(new NetError(...outcome.refusal));
      }
    });
    fresh.forEach(this.listener.unlocked);
  }
}
