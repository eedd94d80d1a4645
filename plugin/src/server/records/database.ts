import type { Kysely } from 'kysely';
import type { Tables } from './schema.js';

export type Db = Kysely<Tables>;

/** What differs between SQLite and PostgreSQL. All queries are the same for both. */
export interface Database {
  readonly kind: 'sqlite' | 'postgres';
  /** Names it in messages, without any password. */
  readonly label: string;
  /** One transaction. A reading one sees a single moment. */
  transact<Result>(mode: 'read' | 'write', work: (db: Db) => Promise<Result>): Promise<Result>;
  /** Keeps other transactions from the key until this one ends. */
  lock(db: Db, key: string): Promise<void>;
  /** Called once the stored format is known to be one that this release may change. */
  prepare(): void;
  backup(path: string): Promise<void>;
  close(): Promise<void>;
}

/** PostgreSQL's text holds neither a NUL nor half a surrogate pair, and a player's text may. */
export const toSql = (text: string): string => JSON.stringify(text).slice(1, -1);
export const fromSql = (text: string): string => JSON.parse(`"${text}"`) as string;
