import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, mkdirSync, openSync, renameSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { Kysely, SqliteDialect, sql, type SqliteStatement } from 'kysely';
import Sqlite from 'libsql';
import { NetError } from '../../core/errors.js';
import type { Database, Db } from './database.js';

const FILE_NAME = 'records.sqlite';
const MAX_KEPT_STATEMENTS = 256;
const BUSY_MS = 5000;

/** Without `dataDir` the database is in memory. */
export function openSqlite(dataDir: string | undefined): Database {
  const path = dataDir === undefined ? ':memory:' : join(resolve(dataDir), FILE_NAME);
  if (dataDir !== undefined) {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    if (!existsSync(path)) closeSync(openSync(path, 'a', 0o600));
  }
  const file = new Sqlite(path);
  file.exec(`pragma busy_timeout = ${BUSY_MS}`);

  // Preparing costs more than running, and a statement's native memory is freed only by the garbage collector.
  const statements = new Map<string, SqliteStatement>();
  function prepare(query: string): SqliteStatement {
    if (!statements.has(query)) {
      if (statements.size >= MAX_KEPT_STATEMENTS) statements.clear();
      statements.set(query, file.prepare(query) as unknown as SqliteStatement);
    }
    return statements.get(query)!;
  }
  const root: Db = new Kysely({ dialect: new SqliteDialect({ database: { prepare, close: () => file.close() } }) });
  let closed = false;

  /** Kysely lends the one connection to one caller at a time. */
  const exclusively = <Result>(work: (db: Db) => Promise<Result>): Promise<Result> =>
    root.connection().execute((db) => (closed ? Promise.reject(new Error('it is closed')) : work(db)));

  return {
    kind: 'sqlite',
    label: path,
    transact: (mode, work) =>
      exclusively(async (db) => {
        // Asking for the write lock at the start waits for another process, where asking later would fail.
        file.exec(mode === 'write' ? 'begin immediate' : 'begin');
        try {
          const result = await work(db);
          file.exec('commit');
          return result;
        } catch (error) {
          if (file.inTransaction) file.exec('rollback');
          throw error;
        }
      }),
    lock: async () => undefined,
    // A commit reaches the operating system before it is acknowledged, without stalling the relay on the disk.
    prepare: () => void file.exec('pragma journal_mode = wal; pragma synchronous = normal'),
    async backup(target) {
      if (existsSync(target)) throw new NetError('invalid-argument', `${target} exists. Name a new file.`);
      const partial = `${resolve(target)}.${randomBytes(4).toString('hex')}.partial`;
      mkdirSync(dirname(partial), { recursive: true });
      closeSync(openSync(partial, 'wx', 0o600));
      try {
        await exclusively((db) => sql`vacuum into ${partial}`.execute(db));
        renameSync(partial, target);
      } finally {
        rmSync(partial, { force: true });
      }
    },
    async close() {
      if (closed) return;
      await root.connection().execute(async () => {
        if (closed) return;
        closed = true;
        // Statements keep the file open until they are collected, so the log would otherwise stay beside it.
        try {
          file.exec('pragma busy_timeout = 0; pragma wal_checkpoint(truncate)');
        } catch {
          // The log is replayed at the next start.
        }
        file.close();
      });
    },
  };
}
