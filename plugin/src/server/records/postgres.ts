import { createHash } from 'node:crypto';
import { Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { NetError } from '../../core/errors.js';
import type { Database, Db } from './database.js';

const CONNECT_MS = 4000;
const QUERY_MS = 10_000;
const MAX_TRIES = 4;
const DEADLOCK = '40P01';

function labelOf(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^postgres(ql)?:$/.test(parsed.protocol)) {
    throw new NetError('invalid-argument', 'database: Expected a URL like postgres://user:password@host:5432/name.');
  }
  return `postgres://${parsed.host}${parsed.pathname}`;
}

export function openPostgres(url: string): Database {
  const label = labelOf(url);
  const pool = new pg.Pool({
    connectionString: url,
    connectionTimeoutMillis: CONNECT_MS,
    query_timeout: QUERY_MS,
    // A process that hangs must not keep its locks for good.
    idle_in_transaction_session_timeout: 3 * QUERY_MS,
    keepAlive: true,
  });
  // A lost connection fails the query that next uses it. Left unheard, the event would end the process.
  const ignore = (): void => undefined;
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  let closing: Promise<void> | undefined;

  async function once<Result>(mode: 'read' | 'write', work: (db: Db) => Promise<Result>): Promise<Result> {
    const client = await pool.connect();
    const lent = { query: client.query.bind(client), release: ignore };
    const db: Db = new Kysely({
      dialect: new PostgresDialect({ pool: { connect: async () => lent, end: async () => undefined } }),
    });
    try {
      await client.query(`begin isolation level ${mode === 'read' ? 'repeatable read read only' : 'read committed'}`);
      const result = await work(db);
      await client.query('commit');
      client.release();
      return result;
    } catch (error) {
      // After a timeout nobody knows what state the connection is in, so it is never lent again.
      const isSound = error instanceof NetError && (await client.query('rollback').catch(ignore));
      client.release(!isSound);
      throw error;
    }
  }

  return {
    kind: 'postgres',
    label,
    async transact(mode, work) {
      for (let tries = 1; ; tries++) {
        try {
          return await once(mode, work);
        } catch (error) {
          if ((error as { code?: string }).code !== DEADLOCK || tries === MAX_TRIES) throw error;
        }
      }
    },
    async lock(db, key) {
      const id = createHash('sha256').update(key).digest().readBigInt64BE();
      await sql`select pg_advisory_xact_lock(${String(id)})`.execute(db);
    },
    prepare: ignore,
    async backup() {
      throw new NetError('unsupported', 'Back up a PostgreSQL database with its own tools, such as pg_dump.');
    },
    close: () => (closing ??= pool.end()),
  };
}
