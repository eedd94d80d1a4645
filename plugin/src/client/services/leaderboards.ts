import { Emitter } from '../../core/emitter.js';
import { requireArgument } from '../../core/errors.js';
import type { Json } from '../../core/values.js';
import { MAX_BOARD_PAGE } from '../../protocol/records/limits.js';
import type { LeaderboardEntry, SubmitResult } from '../../protocol/records/messages.js';
import { beats, type Change } from '../../protocol/records/progress.js';
import type { Ledger } from './ledger.js';

/** How to submit a score. */
export interface SubmitOptions {
  /** Kept with the entry: up to 2,048 characters of JSON. */
  details?: Json;
  /** Replaces the player's entry even with a worse score. */
  force?: boolean;
}

/** The events of `net.leaderboards`. */
export interface LeaderboardsEvents {
  /** The player has submitted a score, and this came of it. */
  submit: [board: string, score: number, result: SubmitResult];
}

const toChange = (name: string, value: number, { details, force }: SubmitOptions): Change => ({
  op: 'score',
  name,
  value,
  details,
  force: Boolean(force),
});

/** Ranked scores, one entry for each player. Without a server a board holds this player alone. */
export class Leaderboards extends Emitter<LeaderboardsEvents> {
  /** @internal */
  constructor(private readonly ledger: Ledger) {
    super(ledger.context.runtime.report);
  }

  /** Keeps the score if it is the player's best. If the server is away, the score waits on the device. */
  async submit(board: string, score: number, options: SubmitOptions = {}): Promise<SubmitResult> {
    const { ledger } = this;
    const change = toChange(board, score, options);
    ledger.check(change);
    const best = ledger.progress.leaderboards.get(board)?.value;
    const improved = beats(ledger.rule('leaderboards', board), score, best);
    const rank = ledger.context.hasServer ? null : 1;
    const result = (await ledger.send(change)) ?? { improved, rank, previousRank: best === undefined ? null : rank };
    this.emit('submit', board, score, result);
    return result;
  }

  /** Submits another player's score. Needs the `serverKey` option. */
  async submitFor(playerId: string, board: string, score: number, options: SubmitOptions = {}): Promise<SubmitResult> {
    return this.ledger.sendFor(playerId, toChange(board, score, options));
  }

  /** The best entries: `limit` of them (10 by default, 100 at most), after skipping `offset`. */
  async top(
    board: string,
    { limit = 10, offset = 0 }: { limit?: number; offset?: number } = {},
  ): Promise<LeaderboardEntry[]> {
    return this.query('top', board, { limit, offset }, !offset && limit > 0);
  }

  /**
   * The player's entry with `before` above it and `after` below (5 by default, 100 at most). At either end of
   * the board the window shifts, and keeps its size. It is empty if the player has no entry.
   */
  async around(
    board: string,
    { before = 5, after = 5 }: { before?: number; after?: number } = {},
  ): Promise<LeaderboardEntry[]> {
    return this.query('around', board, { before, after }, true);
  }

  /** The entries of up to 100 players, best first. */
  async of(board: string, playerIds: readonly string[]): Promise<LeaderboardEntry[]> {
    requireArgument(Array.isArray(playerIds), 'playerIds must be an array.');
    return this.query('of', board, { playerIds }, playerIds.includes(this.ledger.identity.playerId));
  }

  /** The entries of the player and their friends, best first, with their ranks on the whole board. */
  friends(board: string): Promise<LeaderboardEntry[]> {
    return this.query('friends', board, {}, true);
  }

  /** How many entries the board has. */
  async count(board: string): Promise<number> {
    const { ledger } = this;
    return ledger.context.hasServer ? ledger.ask('leaderboards.count', { board }) : (await this.top(board)).length;
  }

  /** A score as the board's `display` shows it: `1,250`, `2:05` or `1:02:05.250`. */
  format(board: string, score: number): string {
    const { display = 'number' } = this.ledger.rule('leaderboards', board);
    requireArgument(Number.isFinite(score), 'A score is a finite number.');
    if (display === 'number') return score.toLocaleString();
    const ms = Math.round(Math.abs(score) * (display === 'seconds' ? 1000 : 1));
    const time = `${Math.floor(ms / 36e5)}${new Date(ms % 36e5).toJSON().slice(13, 23)}`.replace(/^0:0?/, '');
    return (score < 0 ? '-' : '') + (display === 'seconds' ? time.replace('.000', '') : time);
  }

  private async query(kind: string, board: string, args: object, listsSelf: boolean): Promise<LeaderboardEntry[]> {
    const { ledger } = this;
    const { playerId, name } = ledger.identity;
    ledger.rule('leaderboards', board);
    for (const [key, value] of Object.entries(args)) {
      const max = key === 'offset' ? Infinity : MAX_BOARD_PAGE;
      const count: unknown = key === 'playerIds' ? value.length : value;
      requireArgument(
        Number.isInteger(count) && Number(count) >= 0 && Number(count) <= max,
        `${key}: give 0 to ${max}.`,
      );
    }
    if (ledger.context.hasServer) return ledger.ask(`leaderboards.${kind}`, { board, ...args });
    const { value, details } = ledger.progress.leaderboards.get(board) ?? {};
    return listsSelf && value !== undefined ? [{ playerId, name, rank: 1, score: value, details }] : [];
  }
}
