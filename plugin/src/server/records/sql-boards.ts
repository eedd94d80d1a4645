import type { Json } from '../../core/values.js';
import type { Order, Score } from '../../hub/records/store.js';
import { digestId } from '../../protocol/ids.js';
import type { LeaderboardEntry } from '../../protocol/records/messages.js';
import { fromSql, toSql, type Database, type Db } from './database.js';
import { RankIndex, sortKeyOf } from './rank-index.js';
import type { Tables } from './schema.js';

type ScoreRow = Tables['scores'];

const scoreIn = ({ score, details }: Pick<ScoreRow, 'score' | 'details'>): Score => ({
  score,
  details: details === null ? undefined : (JSON.parse(details) as Json),
});

export const boardIdOf = (game: string, name: string): string => digestId(16, 'board', game, name);

/** One game's players and leaderboards, within one transaction. */
export class SqlBoards {
  /** As stored. */
  protected readonly game: string;

  constructor(
    protected readonly database: Database,
    protected readonly db: Db,
    private readonly gameName: string,
  ) {
    this.game = toSql(gameName);
  }

  async names(playerIds: readonly string[]): Promise<Map<string, string>> {
    if (playerIds.length === 0) return new Map();
    const rows = await this.db
      .selectFrom('players')
      .select(['player_id', 'name'])
      .where('game', '=', this.game)
      .where('player_id', 'in', playerIds)
      .execute();
    return new Map(rows.map((row) => [row.player_id, fromSql(row.name)]));
  }

  board(name: string): Promise<{ order: Order; size: number } | undefined> {
    return this.db
      .selectFrom('boards')
      .select(['direction as order', 'size'])
      .where('id', '=', this.idOf(name))
      .executeTakeFirst();
  }

  async countBoards(): Promise<number> {
    const { count } = await this.db
      .selectFrom('boards')
      .select((row) => row.fn.countAll().as('count'))
      .where('game', '=', this.game)
      .executeTakeFirstOrThrow();
    return Number(count);
  }

  async scoresOf(playerId: string): Promise<Map<string, Score>> {
    const rows = await this.db
      .selectFrom('scores')
      .innerJoin('boards', 'boards.id', 'scores.board_id')
      .select(['boards.name', 'score', 'details'])
      .where('player_id', '=', playerId)
      .where('game', '=', this.game)
      .execute();
    return new Map(rows.map((row) => [fromSql(row.name), scoreIn(row)]));
  }

  async entriesOf(board: string, playerIds: readonly string[]): Promise<LeaderboardEntry[]> {
    if (playerIds.length === 0) return [];
    const id = this.idOf(board);
    // Sorted here: an `order by` would tempt the planner to walk the whole board.
    const rows = await this.scoresOn(id).where('player_id', 'in', playerIds).execute();
    rows.sort((a, b) => (a.sort_key < b.sort_key ? -1 : 1));
    const ranks = await new RankIndex(this.db, id).ranksOf(rows.map((row) => row.sort_key));
    return this.entriesFrom(rows, (index) => ranks[index]!);
  }

  async page(board: string, offset: number, limit: number): Promise<LeaderboardEntry[]> {
    const id = this.idOf(board);
    const key = await new RankIndex(this.db, id).keyAt(offset);
    if (key === undefined) return [];
    const rows = await this.scoresOn(id).where('sort_key', '>=', key).orderBy('sort_key').limit(limit).execute();
    return this.entriesFrom(rows, (index) => offset + index + 1);
  }

  async putScore(board: string, order: Order, playerId: string, { score, details }: Score): Promise<void> {
    const id = this.idOf(board);
    await this.removeScore(board, playerId);
    const { arrivals, direction } = await this.db
      .insertInto('boards')
      .values({ game: this.game, name: toSql(board), id, direction: order, size: 1, arrivals: 1 })
      .onConflict((conflict) =>
        conflict.columns(['game', 'name']).doUpdateSet((row) => ({
          size: row('boards.size', '+', 1),
          arrivals: row('boards.arrivals', '+', 1),
        })),
      )
      .returning(['arrivals', 'direction'])
      .executeTakeFirstOrThrow();
    const key = sortKeyOf(direction, score, Number(arrivals));
    const json = details === undefined ? null : JSON.stringify(details);
    await this.db
      .insertInto('scores')
      .values({ board_id: id, sort_key: key, player_id: playerId, score, details: json })
      .execute();
    await new RankIndex(this.db, id).added(key);
  }

  async removeScore(board: string, playerId: string): Promise<void> {
    const id = this.idOf(board);
    await this.database.lock(this.db, `board ${id}`);
    const old = await this.db
      .deleteFrom('scores')
      .where('player_id', '=', playerId)
      .where('board_id', '=', id)
      .returning('sort_key')
      .executeTakeFirst();
    if (!old) return;
    await new RankIndex(this.db, id).removed(old.sort_key);
    await this.db
      .updateTable('boards')
      .set((row) => ({ size: row('size', '-', 1) }))
      .where('id', '=', id)
      .execute();
  }

  async removeBoard(name: string): Promise<number> {
    const id = this.idOf(name);
    await this.database.lock(this.db, `board ${id}`);
    await this.db.deleteFrom('scores').where('board_id', '=', id).execute();
    await this.db.deleteFrom('score_runs').where('board_id', '=', id).execute();
    return (await this.db.deleteFrom('boards').where('id', '=', id).returning('size').executeTakeFirst())?.size ?? 0;
  }

  private idOf(board: string): string {
    return boardIdOf(this.gameName, board);
  }

  private scoresOn(id: string) {
    return this.db.selectFrom('scores').selectAll().where('board_id', '=', id);
  }

  private async entriesFrom(rows: ScoreRow[], rankOf: (index: number) => number): Promise<LeaderboardEntry[]> {
    const names = await this.names(rows.map((row) => row.player_id));
    return rows.map((row, index) => ({
      playerId: row.player_id,
      name: names.get(row.player_id) ?? '',
      rank: rankOf(index),
      ...scoreIn(row),
    }));
  }
}
