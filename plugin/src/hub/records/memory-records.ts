import type { LeaderboardEntry } from '../../protocol/records/messages.js';
import { MemoryFriendships } from '../social/memory-friendships.js';
import {
  MAX_LISTED_TOTALS,
  type Order,
  type PlayerRow,
  type Records,
  type RecordWriter,
  type Score,
  type TotalKind,
  type VersionRow,
} from './store.js';

interface Board {
  readonly order: Order;
  /** Best first. */
  entries: (Score & { playerId: string })[];
}

type StoredSave = VersionRow & { data: Uint8Array | null };

class MemoryGame implements RecordWriter {
  private readonly players = new Map<string, PlayerRow>();
  private readonly sums: Record<TotalKind, Map<string, number>> = {
    players: new Map(),
    stat: new Map(),
    achievement: new Map(),
  };
  private readonly boards = new Map<string, Board>();
  private readonly saves = new Map<string, StoredSave[]>();
  private readonly shares = new Map<string, { playerId: string; name: string }>();

  constructor(private readonly accounts: Map<string, string>) {}

  /** Transactions here run one at a time. */
  async lock(): Promise<void> {}

  async accountOf(issuer: string, subject: string, freshId: string): Promise<string> {
    const key = JSON.stringify([issuer, subject]);
    if (!this.accounts.has(key)) this.accounts.set(key, freshId);
    return this.accounts.get(key)!;
  }

  async player(playerId: string): Promise<PlayerRow | undefined> {
    return this.players.get(playerId);
  }

  async putPlayer(playerId: string, row: PlayerRow): Promise<void> {
    this.players.set(playerId, row);
  }

  async names(playerIds: readonly string[]): Promise<Map<string, string>> {
    return new Map(playerIds.filter((id) => this.players.has(id)).map((id) => [id, this.players.get(id)!.name]));
  }

  async totals(kind: TotalKind, name?: string): Promise<Map<string, number>> {
    const rows = [...this.sums[kind]].filter(([key]) => name === undefined || key === name);
    return new Map(rows.sort((a, b) => b[1] - a[1]).slice(0, MAX_LISTED_TOTALS));
  }

  async addToTotal(kind: TotalKind, name: string, amount: number): Promise<void> {
    this.sums[kind].set(name, (this.sums[kind].get(name) ?? 0) + amount);
  }

  async board(name: string): Promise<{ order: Order; size: number } | undefined> {
    const board = this.boards.get(name);
    return board && { order: board.order, size: board.entries.length };
  }

  async countBoards(): Promise<number> {
    return this.boards.size;
  }

  async scoresOf(playerId: string): Promise<Map<string, Score>> {
    return new Map(
      [...this.boards].flatMap(([name, { entries }]) =>
        entries.filter((entry) => entry.playerId === playerId).map(({ score, details }) => [name, { score, details }]),
      ),
    );
  }

  async entriesOf(board: string, playerIds: readonly string[]): Promise<LeaderboardEntry[]> {
    const wanted = new Set(playerIds);
    return this.ranked(board).filter(({ playerId }) => wanted.has(playerId));
  }

  async page(board: string, offset: number, limit: number): Promise<LeaderboardEntry[]> {
    return this.ranked(board).slice(offset, offset + limit);
  }

  async putScore(name: string, order: Order, playerId: string, score: Score): Promise<void> {
    await this.removeScore(name, playerId);
    const board = this.boards.get(name) ?? { order, entries: [] };
    this.boards.set(name, board);
    board.entries.push({ ...score, playerId });
    // The sort is stable, which leaves the newcomer behind its equals.
    board.entries.sort((a, b) => (board.order === 'asc' ? a.score - b.score : b.score - a.score));
  }

  async removeScore(name: string, playerId: string): Promise<void> {
    const board = this.boards.get(name);
    if (board) board.entries = board.entries.filter((entry) => entry.playerId !== playerId);
  }

  async removeBoard(name: string): Promise<number> {
    const size = this.boards.get(name)?.entries.length ?? 0;
    this.boards.delete(name);
    return size;
  }

  async versionsOf(playerId: string): Promise<VersionRow[]> {
    return this.savesOf(playerId).map(({ data, ...row }) => row);
  }

  async saveData(playerId: string, name: string, version: string): Promise<Uint8Array | undefined> {
    return this.savesOf(playerId).find((save) => save.name === name && save.version === version)?.data ?? undefined;
  }

  async putVersion(playerId: string, version: VersionRow, data: Uint8Array | null): Promise<void> {
    this.saves.set(playerId, [{ ...version, data: data && new Uint8Array(data) }, ...this.savesOf(playerId)]);
  }

  async removeVersion(playerId: string, name: string, version: string): Promise<void> {
    const rest = this.savesOf(playerId).filter((save) => save.name !== name || save.version !== version);
    this.saves.set(playerId, rest);
  }

  async shareIdOf(playerId: string, name: string): Promise<string | undefined> {
    return [...this.shares].find(([, file]) => file.playerId === playerId && file.name === name)?.[0];
  }

  async sharedFile(id: string): Promise<{ playerId: string; name: string } | undefined> {
    return this.shares.get(id);
  }

  async putShare(playerId: string, name: string, id: string | null): Promise<void> {
    this.shares.delete((await this.shareIdOf(playerId, name)) ?? '');
    if (id) this.shares.set(id, { playerId, name });
  }

  private savesOf(playerId: string): StoredSave[] {
    return this.saves.get(playerId) ?? [];
  }

  private ranked(board: string): LeaderboardEntry[] {
    const entries = this.boards.get(board)?.entries ?? [];
    return entries.map((entry, index) => ({
      ...entry,
      name: this.players.get(entry.playerId)?.name ?? '',
      rank: index + 1,
    }));
  }
}

/** Records that last as long as the object does. It uses promises only, so it runs on a virtual clock. */
export function createMemoryRecords(): Records {
  const games = new Map<string, MemoryGame>();
  const accounts = new Map<string, string>();
  let last: Promise<unknown> = Promise.resolve();

  function transact<Result>(game: string, work: (writer: RecordWriter) => Promise<Result>): Promise<Result> {
    if (!games.has(game)) games.set(game, new MemoryGame(accounts));
    const result = last.then(() => work(games.get(game)!));
    last = result.catch(() => undefined);
    return result;
  }

  return { friendships: new MemoryFriendships(), read: transact, write: transact };
}
