import { createLog, type ServerLog } from './log.js';
import { RedisBus } from './redis.js';
import { loadSecret } from './secret.js';
import type { Settings } from './settings.js';

/** What a hub stands on. */
export interface Backends {
  readonly log: ServerLog;
  readonly secret: string;
  readonly bus: RedisBus | undefined;
  close(): Promise<void>;
}

export async function openBackends(settings: Settings): Promise<Backends> {
  const log = createLog(settings);
  const secret = await loadSecret(settings);
  log.hide(secret);
  const bus = settings.redis ? await RedisBus.open(settings.redis, secret, log) : undefined;
  return { log, secret, bus, close: async () => bus?.close() };
}
