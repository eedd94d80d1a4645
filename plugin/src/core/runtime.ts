import type { Clock } from './clock.js';
import type { Report } from './emitter.js';
import type { Random } from './random.js';

/** How much Scenelink writes to the console. */
export type LogLevel = 'silent' | 'error' | 'warn' | 'info' | 'debug';

export type Log = (level: Exclude<LogLevel, 'silent'>, message: string) => void;

/** What the rules need from the outside world. */
export interface Runtime {
  readonly clock: Clock;
  readonly random: Random;
  readonly log: Log;
  /** Takes an error that has no caller to be thrown to. On a client it becomes the `error` event. */
  readonly report: Report;
}

export const LOG_LEVELS: readonly LogLevel[] = ['silent', 'error', 'warn', 'info', 'debug'];

export function createConsoleLog(threshold: () => LogLevel): Log {
  return (level, message) => {
    // The fixed format keeps a '%' in a player's text from being read as a directive.
    if (LOG_LEVELS.indexOf(level) <= LOG_LEVELS.indexOf(threshold())) console[level]('[scenelink] %s', message);
  };
}
