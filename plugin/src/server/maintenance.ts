import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { openRecords, type SqlRecords } from './records/index.js';
import { secretPath } from './secret.js';
import { invalidSetting, type Settings } from './settings.js';

async function withRecords<Result>({ data, database }: Settings, work: (records: SqlRecords) => Promise<Result>) {
  // Opening would make an empty file, and a mistyped path would then give an empty backup.
  if (!database && !existsSync(join(data, 'records.sqlite'))) {
    throw invalidSetting(`The folder ${data}`, "holds no records. Give the server's own --data or --config");
  }
  const records = await openRecords({ dataDir: data, databaseUrl: database, log: () => {} });
  return work(records).finally(() => records.close());
}

/** Resolves with what to tell the operator. */
export async function backUp(settings: Settings, file: string): Promise<string> {
  await withRecords(settings, (records) => records.backup(file));
  const secret = settings.secret ? '' : ` It does not hold ${secretPath(settings.data)}: keep a copy of that too.`;
  return `Wrote ${file}.${secret}`;
}

/** Resolves with what to tell the operator. */
export async function resetLeaderboard(settings: Settings, name: string, game: string | undefined): Promise<string> {
  const removed = await withRecords(settings, (records) => records.resetLeaderboard(name, game));
  const hint = removed === 0 && game === undefined ? ' If the game sets the option "game", give it as --game.' : '';
  return `Removed ${removed} ${removed === 1 ? 'score' : 'scores'} from "${name}".${hint}`;
}
