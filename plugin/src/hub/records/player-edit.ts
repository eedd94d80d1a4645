import { NetError } from '../../core/errors.js';
import { findRule, isStrict, type Definitions } from '../../protocol/records/definitions.js';
import type { Batch, Outcome, SubmitResult } from '../../protocol/records/messages.js';
import {
  applyChange,
  beats,
  checkChange,
  dueUnlocks,
  isUnlocked,
  statValue,
  unpackProgress,
  type Change,
  type Holding,
  type Progress,
} from '../../protocol/records/progress.js';
import { decodeDocument, encodeDocument, type PlayerDocument } from './player-document.js';
import type { Order, PlayerRow, RecordReader, RecordWriter, TotalKind } from './store.js';

/** A batch is known as a repeat until this many later page loads of the player have written. */
const MAX_RECEIPTS = 200;
const MAX_HOST_WRITES = 100;
/** In one game without definitions. */
const MAX_OPEN_BOARDS = 1000;

type Contribution = Map<string, [kind: TotalKind, name: string, amount: number]>;

/** What a player adds to the game's totals. */
function contributionOf({ stats, achievements, counted }: PlayerDocument): Contribution {
  const parts: [TotalKind, string, number][] = [['players', '', Number(counted)]];
  for (const [name, { value }] of stats) parts.push(['stat', name, value]);
  for (const [id, { unlockedAt }] of achievements) parts.push(['achievement', id, Number(unlockedAt !== undefined)]);
  return new Map(parts.map((part) => [`${part[0]} ${part[1]}`, part]));
}

/** One player's record, loaded to be changed within a transaction. */
export class PlayerEdit {
  name: string;
  counted: boolean;
  readonly progress: Progress;
  readonly unannounced: Set<string>;
  private readonly receipts: Map<string, number>;
  private readonly hostWrites: string[];
  private readonly before: PlayerDocument;

  private constructor(
    private readonly definitions: Definitions,
    readonly playerId: string,
    private readonly row: PlayerRow | undefined,
    private readonly now: number,
  ) {
    this.before = decodeDocument(row?.document);
    this.name = row?.name ?? '';
    this.counted = this.before.counted;
    this.progress = unpackProgress({ ...this.before, leaderboards: [] });
    this.unannounced = new Set(this.before.unannounced);
    this.receipts = new Map(this.before.receipts);
    this.hostWrites = [...this.before.hostWrites];
  }

  /** To save the edit later, lock the player first. */
  static async load(
    reader: RecordReader,
    definitions: Definitions,
    playerId: string,
    now: number,
  ): Promise<PlayerEdit> {
    const edit = new PlayerEdit(definitions, playerId, await reader.player(playerId), now);
    for (const [board, { score, details }] of await reader.scoresOf(playerId)) {
      edit.progress.leaderboards.set(board, { value: score, details });
    }
    return edit;
  }

  get exists(): boolean {
    return this.row !== undefined;
  }

  /** A batch that was applied before changes nothing. A refused change does not stop the others. */
  async applyBatch(writer: RecordWriter, batch: Batch, trusted: boolean): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    if (batch.serial <= (this.receipts.get(batch.writer) ?? -Infinity)) return outcomes;
    this.receipts.delete(batch.writer);
    this.receipts.set(batch.writer, batch.serial);
    for (const change of batch.changes) {
      try {
        const result = await this.apply(writer, change, trusted);
        if (result) outcomes.push({ result });
      } catch (error) {
        if (!(error instanceof NetError)) throw error;
        outcomes.push({ refusal: [error.code, error.message] });
      }
    }
    return outcomes;
  }

  /** A host sends its request again if the server dies before it replies. A score is harmless to repeat. */
  async applyHostWrite(writer: RecordWriter, id: string, change: Change): Promise<SubmitResult | undefined> {
    const { op, name } = change;
    if (this.hostWrites.includes(id)) return undefined;
    const isNews = !isUnlocked(this.progress, name) || this.unannounced.has(name);
    const result = await this.apply(writer, change, true);
    if (op === 'unlock' && isNews) this.unannounced.add(name);
    if (op !== 'score') this.hostWrites.push(id);
    return result;
  }

  /** Throws, and changes nothing, if the rules refuse. */
  private async apply(writer: RecordWriter, change: Change, trusted: boolean): Promise<SubmitResult | undefined> {
    const { op, name, value } = change;
    checkChange(this.definitions, this.progress, change, trusted);
    if (op === 'score') return this.submit(writer, change);
    if (op === 'clear' || op === 'unlock') this.unannounced.delete(name);
    this.merge(op === 'unlock' ? { op, name, value: Math.max(0, Math.min(value, this.now)) } : change);
    return undefined;
  }

  /** Takes over all that a guest has, and leaves the guest with nothing. */
  async absorb(writer: RecordWriter, guest: PlayerEdit): Promise<void> {
    const { stats, achievements, leaderboards } = guest.progress;
    for (const [name, { value, unlockedAt }] of achievements) {
      if (unlockedAt !== undefined) this.merge({ op: 'unlock', name, value: unlockedAt });
      this.merge({ op: 'progress', name, value });
    }
    for (const [name, holding] of stats) this.absorbStat(name, holding);
    for (const [name, { value, details }] of leaderboards) {
      const { order } = (await writer.board(name)) ?? {};
      await writer.removeScore(name, guest.playerId);
      if (order && beats({ order }, value, this.progress.leaderboards.get(name)?.value)) {
        await writer.putScore(name, order, this.playerId, { score: value, details });
      }
    }
    for (const id of guest.unannounced) this.unannounced.add(id);
    for (const [id, serial] of guest.receipts) this.receipts.set(id, Math.max(serial, this.receipts.get(id) ?? serial));
    for (const held of [stats, achievements, guest.unannounced]) held.clear();
    guest.counted = false;
  }

  async save(writer: RecordWriter): Promise<void> {
    const { playerId, name, progress, counted } = this;
    const after: PlayerDocument = {
      stats: [...progress.stats],
      achievements: [...progress.achievements],
      receipts: [...this.receipts].slice(-MAX_RECEIPTS),
      hostWrites: this.hostWrites.slice(-MAX_HOST_WRITES),
      unannounced: [...this.unannounced],
      counted,
    };
    const document = encodeDocument(after);
    if (document === this.row?.document && name === this.row.name) return;
    await writer.putPlayer(playerId, { name, document });
    const [old, fresh] = [contributionOf(this.before), contributionOf(after)];
    // In one order everywhere, so that two transactions never wait for each other.
    for (const key of [...new Set([...old.keys(), ...fresh.keys()])].sort()) {
      const [kind, totalName] = (fresh.get(key) ?? old.get(key))!;
      const amount = (fresh.get(key)?.[2] ?? 0) - (old.get(key)?.[2] ?? 0);
      if (amount !== 0) await writer.addToTotal(kind, totalName, amount, playerId);
    }
  }

  private merge(change: Change): void {
    applyChange(this.definitions, this.progress, change);
    this.unlockWhatIsDue(change);
  }

  private unlockWhatIsDue(change: Change): void {
    for (const name of dueUnlocks(this.definitions, this.progress, change)) {
      applyChange(this.definitions, this.progress, { op: 'unlock', name, value: this.now });
      this.unannounced.add(name);
    }
  }

  /** Sums add up and averages blend. Of a stat that was `set`, such as a level, the higher value stays. */
  private absorbStat(name: string, theirs: Holding): void {
    const { value, seconds, assigned } = theirs;
    const mine = this.progress.stats.get(name);
    if (mine && seconds) return this.merge({ op: 'rate', name, value: value * seconds, seconds });
    if (mine && !assigned && !mine.assigned) {
      return this.merge({ op: 'add', name, value: value - statValue(this.definitions, unpackProgress(), name) });
    }
    if (!mine || value > mine.value) this.progress.stats.set(name, theirs);
    this.unlockWhatIsDue({ op: 'set', name, value });
  }

  private async submit(writer: RecordWriter, change: Change): Promise<SubmitResult> {
    const { name, value, details, force } = change;
    const { order = 'desc' } = findRule(this.definitions, 'leaderboards', name) ?? {};
    await this.requireBoard(writer, name, order);
    const rankNow = async (): Promise<number | null> =>
      (await writer.entriesOf(name, [this.playerId]))[0]?.rank ?? null;
    const best = this.progress.leaderboards.get(name)?.value;
    const improved = beats({ order }, value, best);
    const previousRank = best === undefined ? null : await rankNow();
    if (!improved && !force) return { improved, rank: previousRank, previousRank };
    applyChange(this.definitions, this.progress, change);
    await writer.putScore(name, order, this.playerId, { score: value, details });
    return { improved, rank: await rankNow(), previousRank };
  }

  private async requireBoard(reader: RecordReader, name: string, order: Order): Promise<void> {
    const board = await reader.board(name);
    if (board && board.order !== order) {
      throw new NetError(
        'leaderboard-order-changed',
        `'${name}' holds scores in '${board.order}' order and is now defined as '${order}'. Reset it, or use a new name.`,
      );
    }
    if (!board && !isStrict(this.definitions) && (await reader.countBoards()) >= MAX_OPEN_BOARDS) {
      throw new NetError('limit-reached', `Without definitions a game has at most ${MAX_OPEN_BOARDS} leaderboards.`);
    }
  }
}
