import { requireArgument } from '../core/errors.js';
import { LOG_LEVELS, type LogLevel } from '../core/runtime.js';
import { MAX_LABEL_LENGTH } from '../protocol/limits.js';
import type { RelayPolicy, Transport } from '../protocol/transport.js';
import { resolveSyncOptions, type SyncOptions } from '../sync/index.js';
import type { PlayerServiceOptions } from './services/index.js';

/** The options of `createNet` and of the engine plugins. */
export interface NetOptions extends PlayerServiceOptions {
  /** Such as `hybrid({ url })`. Without one, only stats, achievements, leaderboards and saves work, on the device. */
  transport?: Transport;
  /** The name that other players see. */
  name?: string;
  /** Players meet only if their `game` and `version` are the same. */
  game?: string;
  version?: string;
  /** `allow` by default. */
  relay?: RelayPolicy;
  /** `warn` by default. */
  logLevel?: LogLevel;
  /** Makes a dedicated host trusted. Never ship it to players. */
  serverKey?: string;
  sync?: SyncOptions;
}

export function checkOptions(options: NetOptions): void {
  requireArgument(options && typeof options === 'object', 'createNet takes options, such as { transport }.');
  const { transport, game = '', version = '', relay = 'allow', logLevel = 'warn' } = options;
  requireArgument(
    !transport || typeof transport.open === 'function',
    'transport must be made by a call such as hybrid({ url }).',
  );
  requireArgument(
    [game, version].every((label) => typeof label === 'string' && label.length <= MAX_LABEL_LENGTH),
    `game and version are text of at most ${MAX_LABEL_LENGTH} characters.`,
  );
  requireArgument(['allow', 'never', 'force'].includes(relay), "relay is 'allow', 'never' or 'force'.");
  requireArgument(LOG_LEVELS.includes(logLevel), `logLevel is one of ${LOG_LEVELS.join(', ')}.`);
  resolveSyncOptions(options.sync);
}
