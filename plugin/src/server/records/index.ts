import { sql } from 'kysely';
import { NetError, describeError } from '../../core/errors.js';
import type { Log } from '../../core/runtime.js';
import type { Records } from '../../hub/records/store.js';
import type { FriendshipStore } from '../../hub/social/friendship-store.js';
import type { Database, Db } from './database.js';
import { SqlFriendships } from './friendships.js';
import { openPostgres } from './postgres.js';
import { migrate } from './schema.js';
import { SqlGame } from './sql-game.js';
import { openSqlite } from './sqlite.js';

export { parseDefinitions } from '../../hub/records/definitions.js';
export type { VerifiedAccount, VerifyTicket } from '../../hub/services.js';
export { createVerifier, type JwtIssuer, type SignInOptions } from './verifier.js';

export interface RecordsOptions {
  /** The folder of the SQLite file. With neither this nor `databaseUrl`, records are kept in memory. */
  readonly dataDir?: string;
  /** A PostgreSQL URL. It outranks `dataDir`. */
  readonly databaseUrl?: string;
  readonly log: Log;
}

/** Records in a database, with what its operator needs. */
export interface SqlRecords extends Records {
  /** Writes a consistent copy of the SQLite file to a new file, while the server runs. */
  backup(path: string): Promise<void>;
  /** Asks the database, and never rejects. */
  healthy(): Promise<boolean>;
  /** Empties a board, and returns how many entries it had. */
  resetLeaderboard(name: string, game?: string): Promise<number>;
  close(): Promise<void>;
}

/** A failed connection to several addresses has no message of its own. */
const causeOf = (error: unknown): string => describeError(error) || String((error as { code?: string }).code);

async function openDatabase({ dataDir, databaseUrl }: RecordsOptions): Promise<Database> {
  let database: Database | undefined;
  try {
    database = databaseUrl ? openPostgres(databaseUrl) : openSqlite(dataDir);
    await migrate(database);
    return database;
  } catch (cause) {
    await database?.close();
    if (cause instanceof NetError) throw cause;
    const problem = `The database at ${database?.label ?? dataDir} cannot be opened: ${causeOf(cause)}.`;
    throw /not a database|malformed/.test(problem)
      ? new NetError('storage-corrupt', `${problem} Restore it from a backup.`, { cause })
      : new NetError('service-unavailable', problem, { cause });
  }
}

/** Opens the database and brings it to the present format. */
export async function openRecords(options: RecordsOptions): Promise<SqlRecords> {
  const database = await openDatabase(options);
  let lastFault = '';
  let closed = false;

  async function transact<Result>(mode: 'read' | 'write', work: (db: Db) => Promise<Result>): Promise<Result> {
    try {
      const result = await database.transact(mode, work);
      if (lastFault) options.log('info', 'The database answers again.');
      lastFault = '';
      return result;
    } catch (cause) {
      if (cause instanceof NetError) throw cause;
      // An outage is logged once, not for each request.
      if (causeOf(cause) !== lastFault && !closed) options.log('error', `The database failed: ${causeOf(cause)}`);
      lastFault = causeOf(cause);
      throw new NetError('service-unavailable', "The server's database does not answer. Try again shortly.", { cause });
    }
  }

  const inFriendships = <Result>(mode: 'read' | 'write', work: (store: FriendshipStore) => Promise<Result>) =>
    // The store must not begin a transaction within this one.
    transact(mode, (db) => work(new SqlFriendships(Object.defineProperty(db, 'isTransaction', { value: true }))));
  const records: SqlRecords = {
    friendships: {
      tiesOf: (...args) => inFriendships('read', (store) => store.tiesOf(...args)),
      want: (...args) => inFriendships('write', (store) => store.want(...args)),
      part: (...args) => inFriendships('write', (store) => store.part(...args)),
      block: (...args) => inFriendships('write', (store) => store.block(...args)),
      unblock: (...args) => inFriendships('write', (store) => store.unblock(...args)),
      merge: (...args) => inFriendships('write', (store) => store.merge(...args)),
    },
    read: (game, work) => transact('read', (db) => work(new SqlGame(database, db, game))),
    write: (game, work) => transact('write', (db) => work(new SqlGame(database, db, game))),
    backup: (path) => database.backup(path),
    healthy: () =>
      transact('read', (db) => sql`select version from scenelink_format`.execute(db)).then(
        () => true,
        () => false,
      ),
    resetLeaderboard: (name, game = '') => records.write(game, (writer) => writer.removeBoard(name)),
    close() {
      closed = true;
      return database.close();
    },
  };
  return records;
}
