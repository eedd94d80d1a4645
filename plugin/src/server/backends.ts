import { createLog, type ServerLog } from './log.js';
import { openRecords, type SqlRecords } from './records/index.js';
import { RedisBus } from './redis.js';
import { loadSecret } from './secret.js';
import type { Settings } from './settings.js';

const HEALTH_KEPT_MS = 1000;
const HEALTH_TIMEOUT_MS = 2000;

/** What a hub stands on. */
export interface Backends {
  readonly log: ServerLog;
  readonly secret: string;
  readonly records: SqlRecords;
  readonly bus: RedisBus | undefined;
  /** Whether each service answers, by name. */
  health(): Promise<Record<string, boolean>>;
  close(): Promise<void>;
}

/** Anyone may ask for a server's health, so the database is asked once at a time, and once a second at most. */
function probeOf(records: SqlRecords): () => Promise<boolean> {
  let answer: Promise<boolean>;
  let keptUntil = 0;
  return () => {
    if (performance.now() < keptUntil) return answer;
    keptUntil = Infinity;
    return (answer = new Promise((resolve) => {
      const timer = setTimeout(resolve, HEALTH_TIMEOUT_MS, false);
      void records.healthy().then((healthy) => {
        clearTimeout(timer);
        keptUntil = performance.now() + HEALTH_KEPT_MS;
        resolve(healthy);
      });
    }));
  };
}

export async function openBackends(settings: Settings): Promise<Backends> {
  const log = createLog(settings);
  const secret = await loadSecret(settings);
  log.hide(secret);
  const records = await openRecords({ dataDir: settings.data, databaseUrl: settings.database, log });
  const probe = probeOf(records);
  try {
    const bus = settings.redis ? await RedisBus.open(settings.redis, secret, log) : undefined;
    return {
      log,
      secret,
      records,
      bus,
      health: async () => ({ database: await probe(), ...(bus && { redis: bus.healthy }) }),
      close: async () => void (await Promise.all([bus?.close(), records.close()])),
    };
  } catch (error) {
    await records.close();
    throw error;
  }
}
