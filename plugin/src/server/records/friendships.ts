import type { Expression, ExpressionBuilder, Kysely, SqlBool } from 'kysely';
import type { FriendshipStore, Stance, Tie } from '../../hub/social/friendship-store.js';

interface StanceRow {
  game: string;
  player_id: string;
  other_id: string;
  stance: Stance;
}

export interface FriendshipTables {
  friendships: StanceRow;
}

const KEY = ['game', 'player_id', 'other_id'] as const;

/** Part of the first migration, and so never to be changed. */
export async function createFriendshipTables<Tables>(db: Kysely<Tables>): Promise<void> {
  await db.schema
    .createTable('friendships')
    .addColumn('game', 'text', (column) => column.notNull())
    .addColumn('player_id', 'text', (column) => column.notNull())
    .addColumn('other_id', 'text', (column) => column.notNull())
    .addColumn('stance', 'text', (column) => column.notNull())
    .addPrimaryKeyConstraint('friendships_key', [...KEY])
    .execute();
  await db.schema.createIndex('friendships_by_other').on('friendships').columns(['game', 'other_id']).execute();
}

/** PostgreSQL's text holds neither a NUL nor half a surrogate pair, and a game's name may. */
const storable = (game: string): string => JSON.stringify(game).slice(1, -1);

const rowOf = (game: string, playerId: string, otherId: string, stance: Stance): StanceRow => ({
  game: storable(game),
  player_id: playerId,
  other_id: otherId,
  stance,
});

const involving =
  (game: string, playerId: string) =>
  (where: ExpressionBuilder<FriendshipTables, 'friendships'>): Expression<SqlBool> =>
    where.or([
      where.and({ game: storable(game), player_id: playerId }),
      where.and({ game: storable(game), other_id: playerId }),
    ]);

/** Friendships in SQLite or PostgreSQL. Given a transaction, it works inside it. */
export class SqlFriendships<Tables = FriendshipTables> implements FriendshipStore {
  private readonly db: Kysely<FriendshipTables>;

  constructor(db: Kysely<Tables>) {
    this.db = db as unknown as Kysely<FriendshipTables>;
  }

  async tiesOf(game: string, playerId: string): Promise<Map<string, Tie>> {
    const rows = await this.db.selectFrom('friendships').selectAll().where(involving(game, playerId)).execute();
    const ties = new Map<string, Tie>();
    for (const { player_id, other_id, stance } of rows) {
      if (player_id === playerId) ties.set(other_id, { ...ties.get(other_id), mine: stance });
      else ties.set(player_id, { ...ties.get(player_id), theirs: stance });
    }
    return ties;
  }

  want(game: string, playerId: string, otherId: string): Promise<void> {
    return this.add(rowOf(game, playerId, otherId, 'wants'));
  }

  part(game: string, playerId: string, otherId: string): Promise<void> {
    return this.delete(rowOf(game, playerId, otherId, 'wants'), rowOf(game, otherId, playerId, 'wants'));
  }

  async block(game: string, playerId: string, otherId: string): Promise<void> {
    // In this order no transaction is needed: a block already hides the other's request.
    await this.add(rowOf(game, playerId, otherId, 'blocks'));
    await this.delete(rowOf(game, otherId, playerId, 'wants'));
  }

  unblock(game: string, playerId: string, otherId: string): Promise<void> {
    return this.delete(rowOf(game, playerId, otherId, 'blocks'), rowOf(game, otherId, playerId, 'wants'));
  }

  async merge(game: string, guestId: string, accountId: string): Promise<void> {
    if (guestId === accountId) return;
    if (!this.db.isTransaction) {
      return this.db
        .transaction()
        .execute((inside) => new SqlFriendships<FriendshipTables>(inside).merge(game, guestId, accountId));
    }
    const rows = await this.db.deleteFrom('friendships').where(involving(game, guestId)).returningAll().execute();
    const moved = (id: string): string => (id === guestId ? accountId : id);
    for (const row of rows) {
      const [player_id, other_id] = [moved(row.player_id), moved(row.other_id)];
      if (player_id !== other_id) await this.add({ ...row, player_id, other_id });
    }
  }

  private async add(row: StanceRow): Promise<void> {
    await this.db
      .insertInto('friendships')
      .values(row)
      .onConflict((conflict) =>
        row.stance === 'blocks' ? conflict.columns(KEY).doUpdateSet({ stance: 'blocks' }) : conflict.doNothing(),
      )
      .execute();
  }

  private async delete(...rows: StanceRow[]): Promise<void> {
    await this.db
      .deleteFrom('friendships')
      .where((where) => where.or(rows.map((row) => where.and(row))))
      .execute();
  }
}
