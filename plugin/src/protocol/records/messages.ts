import type { Json } from '../../core/values.js';
import type { Definitions } from './definitions.js';
import type { Change, PackedProgress } from './progress.js';

/** The reply to `identity.signIn` and `identity.resume`. */
export interface Grant {
  playerId: string;
  token: string;
  /** What the ticket calls the player. */
  name?: string;
}

/** Changes that count once, however often they are sent. */
export interface Batch {
  /** Differs for each page load. */
  writer: string;
  /** Rises with each of the writer's batches, which are sent in this order. */
  serial: number;
  changes: Change[];
}

/** What became of a score. */
export interface SubmitResult {
  /** True if the score is the player's first on the board, or better than the one before. */
  readonly improved: boolean;
  /** From 1. It is `null` while the score waits on the device for the server to return. */
  readonly rank: number | null;
  /** `null` if the player had no entry, and while the score waits. */
  readonly previousRank: number | null;
}

export interface Outcome {
  result?: SubmitResult;
  refusal?: [code: string, message: string];
}

export interface SyncReply {
  progress: PackedProgress;
  /** For each batch, its scores and its refused changes. */
  outcomes: Outcome[][];
  /** The achievements that the server has unlocked since it last told one of the player's devices. */
  unlocked: string[];
  /** If they were asked for. */
  definitions?: Definitions;
}

/** One player's place on a leaderboard. */
export interface LeaderboardEntry {
  /** Whose entry it is. */
  readonly playerId: string;
  /** The player's present name. Show it as text, never as HTML. */
  readonly name: string;
  /** From 1. Of equal scores, the one that reached the server first ranks higher. */
  readonly rank: number;
  /** As submitted. */
  readonly score: number;
  /** What was submitted with the score. */
  readonly details?: Json;
}

/** One version of a save file on the server. A file in conflict has several. */
export interface StoredVersion {
  name: string;
  version: string;
  modifiedAt: number;
  /** -1 marks a file that was removed. */
  size: number;
  /** Given by the server, and higher than that of every version that this one replaced. */
  generation?: number;
}

/** The arguments of `saves.put`. */
export interface SaveUpload {
  name: string;
  version: string;
  modifiedAt: number;
  /** The versions that the device knew of. Any other stays beside the new one. */
  replaces: string[];
  /** `null` removes the file. */
  data: Uint8Array | null;
}
