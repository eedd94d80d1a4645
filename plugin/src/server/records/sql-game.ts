import type { Expression, ExpressionBuilder, SqlBool } from 'kysely';
import {
  MAX_LISTED_TOTALS,
  type PlayerRow,
  type RecordWriter,
  type TotalKind,
  type VersionRow,
} from '../../hub/records/store.js';
import { fromSql, toSql } from './database.js';
import type { Tables } from './schema.js';
import { SqlBoards } from './sql-boards.js';

/** Each total is spread over this many rows, so that players seldom wait for each other. */
const SHARDS = 16;

/** One game's records, within one transaction. */
export class SqlGame extends SqlBoards implements RecordWriter {
  lock(playerId: string): Promise<void> {
    return this.database.lock(this.db, `player ${playerId} ${this.game}`);
  }

  async accountOf(issuer: string, subject: string, freshId: string): Promise<string> {
    const key = { issuer: toSql(issuer), subject: toSql(subject) };
    const { player_id } = await this.db
      .insertInto('accounts')
      .values({ ...key, player_id: freshId })
      .onConflict((conflict) => conflict.columns(['issuer', 'subject']).doUpdateSet(key))
      .returning('player_id')
      .executeTakeFirstOrThrow();
    return player_id;
  }

  async player(playerId: string): Promise<PlayerRow | undefined> {
    const row = await this.db
      .selectFrom('players')
      .select(['name', 'document'])
      .where('game', '=', this.game)
      .where('player_id', '=', playerId)
      .executeTakeFirst();
    return row && { name: fromSql(row.name), document: row.document };
  }

  async putPlayer(playerId: string, { name, document }: PlayerRow): Promise<void> {
    const values = { name: toSql(name), document };
    await this.db
      .insertInto('players')
      .values({ game: this.game, player_id: playerId, ...values })
      .onConflict((conflict) => conflict.columns(['game', 'player_id']).doUpdateSet(values))
      .execute();
  }

  async totals(kind: TotalKind, name?: string): Promise<Map<string, number>> {
    const rows = await this.db
      .selectFrom('totals')
      .select((row) => ['name', row.fn.sum('amount').as('sum')])
      .where((row) => row.and({ game: this.game, kind, name: name === undefined ? undefined : toSql(name) }))
      .groupBy('name')
      .orderBy('sum', 'desc')
      .limit(MAX_LISTED_TOTALS)
      .execute();
    return new Map(rows.map((row) => [fromSql(row.name), Number(row.sum)]));
  }

  async addToTotal(kind: TotalKind, name: string, amount: number, playerId: string): Promise<void> {
    const shard = [...playerId].reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % SHARDS;
    await this.db
      .insertInto('totals')
      .values({ game: this.game, kind, name: toSql(name), shard, amount })
      .onConflict((conflict) =>
        conflict
          .columns(['game', 'kind', 'name', 'shard'])
          .doUpdateSet((row) => ({ amount: row('totals.amount', '+', amount) })),
      )
      .execute();
  }

  async versionsOf(playerId: string): Promise<VersionRow[]> {
    const rows = await this.db
      .selectFrom('saves')
      .select(['name', 'version', 'generation', 'modified_at', 'size'])
      .where('game', '=', this.game)
      .where('player_id', '=', playerId)
      .orderBy('generation', 'desc')
      .execute();
    return rows.map(({ name, version, generation, modified_at, size }) => ({
      name: fromSql(name),
      version,
      generation: Number(generation),
      modifiedAt: modified_at,
      size,
    }));
  }

  async saveData(playerId: string, name: string, version: string): Promise<Uint8Array | undefined> {
    const row = await this.db
      .selectFrom('saves')
      .select('data')
      .where(this.isFile(playerId, name))
      .where('version', '=', version)
      .executeTakeFirst();
    return row?.data ? new Uint8Array(row.data) : undefined;
  }

  async putVersion(playerId: string, row: VersionRow, data: Uint8Array | null): Promise<void> {
    const { name, version, generation, modifiedAt, size } = row;
    const file = this.fileKey(playerId, name);
    await this.db
      .insertInto('saves')
      .values({ ...file, version, generation, modified_at: modifiedAt, size, data: data && Buffer.from(data) })
      .execute();
  }

  async removeVersion(playerId: string, name: string, version: string): Promise<void> {
    await this.db.deleteFrom('saves').where(this.isFile(playerId, name)).where('version', '=', version).execute();
  }

  async shareIdOf(playerId: string, name: string): Promise<string | undefined> {
    return (await this.db.selectFrom('shares').select('id').where(this.isFile(playerId, name)).executeTakeFirst())?.id;
  }

  async sharedFile(id: string): Promise<{ playerId: string; name: string } | undefined> {
    const row = await this.db
      .selectFrom('shares')
      .select(['player_id', 'name'])
      .where('id', '=', id)
      .where('game', '=', this.game)
      .executeTakeFirst();
    return row && { playerId: row.player_id, name: fromSql(row.name) };
  }

  async putShare(playerId: string, name: string, id: string | null): Promise<void> {
    await this.db.deleteFrom('shares').where(this.isFile(playerId, name)).execute();
    if (id === null) return;
    await this.db
      .insertInto('shares')
      .values({ ...this.fileKey(playerId, name), id })
      .execute();
  }

  private fileKey(playerId: string, name: string): { game: string; player_id: string; name: string } {
    return { game: this.game, player_id: playerId, name: toSql(name) };
  }

  private isFile(playerId: string, name: string) {
    return (row: ExpressionBuilder<Tables, 'saves' | 'shares'>): Expression<SqlBool> =>
      row.and(this.fileKey(playerId, name));
  }
}
