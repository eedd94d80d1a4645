import { randomBytes } from 'node:crypto';
import { chmod, link, mkdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import pg from 'pg';
import { NetError, toNetError } from '../core/errors.js';
import type { Settings } from './settings.js';

const MIN_LENGTH = 32;
const OWNER_ONLY = 0o600;

export const secretPath = (data: string): string => join(data, 'secret');

const newSecret = (): string => randomBytes(32).toString('base64url');
const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

async function readSecret(path: string): Promise<string | undefined> {
  const text = await readFile(path, 'utf8').catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
  });
  if (text === undefined) return undefined;
  if (text.trim().length < MIN_LENGTH) {
    throw new NetError(
      'invalid-config',
      `The secret in ${path} is damaged. Restore it from a backup, or delete it, which signs every player out.`,
    );
  }
  if ((await stat(path)).mode & 0o077) await chmod(path, OWNER_ONLY);
  return text.trim();
}

/** Processes that start together agree: the file appears whole, and only the first one's does. */
async function secretInFolder(data: string): Promise<string> {
  const path = secretPath(data);
  const existing = await readSecret(path);
  if (existing) return existing;
  if (await mkdir(data, { recursive: true, mode: 0o700 })) await writeFile(join(data, '.gitignore'), '*\n');
  const draft = `${path}.${randomBytes(6).toString('hex')}`;
  await writeFile(draft, `${newSecret()}\n`, { mode: OWNER_ONLY, flush: true });
  // Some file systems have no hard links.
  await link(draft, path).catch((error: unknown) => (codeOf(error) === 'EEXIST' ? undefined : rename(draft, path)));
  await rm(draft, { force: true });
  return (await readSecret(path))!;
}

/** A secret already in the data folder moves in, so that players stay signed in. */
async function secretInDatabase(connectionString: string, data: string): Promise<string> {
  const client = new pg.Client({ connectionString, connectionTimeoutMillis: 5000 });
  // A lost connection also fails the query that is under way.
  client.on('error', () => {});
  await client.connect();
  try {
    await client.query("select pg_advisory_lock(hashtext('scenelink_secrets'))");
    await client.query('create table if not exists scenelink_secrets (name text primary key, value text not null)');
    const candidate = (await readSecret(secretPath(data))) ?? newSecret();
    await client.query("insert into scenelink_secrets values ('signing', $1) on conflict do nothing", [candidate]);
    const { rows } = await client.query<{ value: string }>(
      "select value from scenelink_secrets where name = 'signing'",
    );
    return rows[0]!.value;
  } finally {
    await client.end();
  }
}

/** The signing secret lives with the records, so processes that share the one share the other. */
export async function loadSecret({ secret, database, data }: Settings): Promise<string> {
  try {
    return secret ?? (await (database ? secretInDatabase(database, data) : secretInFolder(data)));
  } catch (error) {
    const place = database ? 'the "database"' : `the "data" folder ${data}`;
    throw toNetError(error, database ? 'service-unavailable' : 'invalid-config', `Cannot keep a secret in ${place}`);
  }
}
