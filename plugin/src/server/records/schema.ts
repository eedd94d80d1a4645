import { sql, type ColumnDefinitionBuilder, type CreateTableBuilder } from 'kysely';
import { NetError } from '../../core/errors.js';
import type { Order, TotalKind } from '../../hub/records/store.js';
import type { Database, Db } from './database.js';
import { createFriendshipTables } from './friendships.js';

/** PostgreSQL gives a 64-bit integer as text. */
type BigNumber = number | string;

export interface Tables {
  scenelink_format: { version: number };
  accounts: { issuer: string; subject: string; player_id: string };
  players: { game: string; player_id: string; name: string; document: string };
  totals: { game: string; kind: TotalKind; name: string; shard: number; amount: number };
  boards: { game: string; name: string; id: string; direction: Order; size: number; arrivals: BigNumber };
  scores: { board_id: string; sort_key: string; player_id: string; score: number; details: string | null };
  score_runs: { board_id: string; first_key: string; size: number };
  saves: {
    game: string;
    player_id: string;
    name: string;
    version: string;
    generation: BigNumber;
    modified_at: number;
    size: number;
    data: Uint8Array | ArrayBuffer | null;
  };
  shares: { game: string; player_id: string; name: string; id: string };
}

type Migration = (db: Db, kind: Database['kind']) => Promise<void>;

const createFirstTables: Migration = async (db, kind) => {
  const types = {
    // Keys sort by their bytes, whatever the database's locale.
    key: sql.raw(kind === 'postgres' ? 'text collate "C"' : 'text'),
    bytes: sql.raw(kind === 'postgres' ? 'bytea' : 'blob'),
    text: sql.raw('text'),
    int: sql.raw('integer'),
    big: sql.raw('bigint'),
    real: sql.raw('double precision'),
  };
  const optional = ['details', 'data'];
  async function table(name: string, columns: Record<string, keyof typeof types>, key: string[]): Promise<void> {
    let builder: CreateTableBuilder<string, string> = db.schema.createTable(name);
    for (const [column, type] of Object.entries(columns)) {
      const define = (it: ColumnDefinitionBuilder): ColumnDefinitionBuilder =>
        optional.includes(column) ? it : it.notNull();
      builder = builder.addColumn(column, types[type], define);
    }
    await builder.addPrimaryKeyConstraint(`${name}_key`, key).execute();
  }
  const unique = (name: string, on: string, columns: string[]): Promise<void> =>
    db.schema.createIndex(name).unique().on(on).columns(columns).execute();

  await table('accounts', { issuer: 'key', subject: 'key', player_id: 'key' }, ['issuer', 'subject']);
  await table('players', { game: 'key', player_id: 'key', name: 'text', document: 'text' }, ['game', 'player_id']);
  await table('totals', { game: 'key', kind: 'key', name: 'key', shard: 'int', amount: 'real' }, [
    'game',
    'kind',
    'name',
    'shard',
  ]);
  await table('boards', { game: 'key', name: 'key', id: 'key', direction: 'text', size: 'int', arrivals: 'big' }, [
    'game',
    'name',
  ]);
  await unique('boards_by_id', 'boards', ['id']);
  await table('scores', { board_id: 'key', sort_key: 'key', player_id: 'key', score: 'real', details: 'text' }, [
    'board_id',
    'sort_key',
  ]);
  await unique('scores_by_player', 'scores', ['player_id', 'board_id']);
  await table('score_runs', { board_id: 'key', first_key: 'key', size: 'int' }, ['board_id', 'first_key']);
  await table(
    'saves',
    {
      game: 'key',
      player_id: 'key',
      name: 'key',
      version: 'key',
      generation: 'big',
      modified_at: 'real',
      size: 'int',
      data: 'bytes',
    },
    ['game', 'player_id', 'name', 'version'],
  );
  await table('shares', { game: 'key', player_id: 'key', name: 'key', id: 'key' }, ['game', 'player_id', 'name']);
  await unique('shares_by_id', 'shares', ['id']);
  await createFriendshipTables(db);
};

/** The one at index n takes format n to n + 1. A released migration never changes: add another. */
const MIGRATIONS: readonly Migration[] = [createFirstTables];

/** 0 for a database that Scenelink has not used yet. */
async function storedFormat(db: Db, { kind, label }: Database): Promise<number> {
  // Not `to_regclass`, whose cached answer would miss a table that another process has just made.
  const { rows } = await (
    kind === 'postgres'
      ? sql`select 1 from pg_tables where tablename = 'scenelink_format' and schemaname = any (current_schemas(false))`
      : sql`select 1 from sqlite_master where name = 'scenelink_format'`
  ).execute(db);
  if (rows.length === 0) return 0;
  const { version } = (await db.selectFrom('scenelink_format').select('version').executeTakeFirst()) ?? {};
  if (!version || !Number.isInteger(version) || version < 1) {
    throw new NetError('storage-corrupt', `${label} has lost its format version. Restore it from a backup.`);
  }
  if (version <= MIGRATIONS.length) return version;
  throw new NetError(
    'storage-too-new',
    `${label} is in format ${version}, and this release reads up to ${MIGRATIONS.length}. Update Scenelink.`,
  );
}

/** Brings the database to the present format in one transaction. A newer one is refused before anything is written. */
export async function migrate(database: Database): Promise<void> {
  const found = await database.transact('read', (db) => storedFormat(db, database));
  database.prepare();
  if (found === MIGRATIONS.length) return;
  await database.transact('write', async (db) => {
    // Several processes may start at once.
    await database.lock(db, 'migrate');
    const format = await storedFormat(db, database);
    if (format === 0) {
      await db.schema.createTable('scenelink_format').addColumn('version', 'integer').execute();
      await db.insertInto('scenelink_format').values({ version: 0 }).execute();
    }
    for (const migration of MIGRATIONS.slice(format)) await migration(db, database.kind);
    await db.updateTable('scenelink_format').set({ version: MIGRATIONS.length }).execute();
  });
}
