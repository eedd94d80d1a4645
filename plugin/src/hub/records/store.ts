import type { Json } from '../../core/values.js';
import type { LeaderboardEntry, StoredVersion } from '../../protocol/records/messages.js';
import type { FriendshipStore } from '../social/friendship-store.js';

export type Order = 'asc' | 'desc';
export type TotalKind = 'players' | 'stat' | 'achievement';

export interface PlayerRow {
  name: string;
  /** See `player-document.ts`. */
  document: string;
}

export interface Score {
  score: number;
  details?: Json;
}

export interface VersionRow extends StoredVersion {
  generation: number;
}

/** One game's records, as of one moment. */
export interface RecordReader {
  player(playerId: string): Promise<PlayerRow | undefined>;
  /** Leaves out ids that no player has. */
  names(playerIds: readonly string[]): Promise<Map<string, string>>;
  /** With `name`, only that total. Without, the 1,024 largest. */
  totals(kind: TotalKind, name?: string): Promise<Map<string, number>>;

  board(name: string): Promise<{ order: Order; size: number } | undefined>;
  countBoards(): Promise<number>;
  /** By board. */
  scoresOf(playerId: string): Promise<Map<string, Score>>;
  /** Best first. */
  entriesOf(board: string, playerIds: readonly string[]): Promise<LeaderboardEntry[]>;
  page(board: string, offset: number, limit: number): Promise<LeaderboardEntry[]>;

  /** The latest to arrive comes first. */
  versionsOf(playerId: string): Promise<VersionRow[]>;
  saveData(playerId: string, name: string, version: string): Promise<Uint8Array | undefined>;
  shareIdOf(playerId: string, name: string): Promise<string | undefined>;
  sharedFile(id: string): Promise<{ playerId: string; name: string } | undefined>;
}

/** One game's records inside a transaction. */
export interface RecordWriter extends RecordReader {
  /** Keeps other writers from this player until the transaction ends. */
  lock(playerId: string): Promise<void>;
  /** The player id of an outside account, which is `freshId` if it had none. It is the same in every game. */
  accountOf(issuer: string, subject: string, freshId: string): Promise<string>;
  putPlayer(playerId: string, row: PlayerRow): Promise<void>;
  /** `playerId` only spreads the writes. */
  addToTotal(kind: TotalKind, name: string, amount: number, playerId: string): Promise<void>;

  /** Makes the board if need be. The entry goes behind all with the same score. */
  putScore(board: string, order: Order, playerId: string, score: Score): Promise<void>;
  removeScore(board: string, playerId: string): Promise<void>;
  /** Returns how many entries it had. */
  removeBoard(name: string): Promise<number>;

  putVersion(playerId: string, version: VersionRow, data: Uint8Array | null): Promise<void>;
  removeVersion(playerId: string, name: string, version: string): Promise<void>;
  /** `null` withdraws the file's id. */
  putShare(playerId: string, name: string, id: string | null): Promise<void>;
}

/** Where a hub keeps what outlasts it. Calls reject with `service-unavailable` during an outage. */
export interface Records {
  readonly friendships: FriendshipStore;
  read<Result>(game: string, work: (reader: RecordReader) => Promise<Result>): Promise<Result>;
  /** Resolves once the changes are stored. `work` may be run again, and checks all before it writes anything. */
  write<Result>(game: string, work: (writer: RecordWriter) => Promise<Result>): Promise<Result>;
}

export const MAX_LISTED_TOTALS = 1024;
