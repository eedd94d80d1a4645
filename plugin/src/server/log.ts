import { unescape } from 'node:querystring';
import { pino } from 'pino';
import type { LogEntry } from './options.js';
import type { Settings } from './settings.js';

export interface ServerLog {
  (level: LogEntry['level'], message: string, fields?: Record<string, string | number | undefined>): void;
  /** Keeps a secret out of all later lines. */
  hide(secret: string | undefined): void;
  /** The text without the secrets. */
  redact(text: string): string;
}

function passwordsIn(url: string | undefined): string[] {
  const written = [/\/\/[^/:@]*:(.+)@/, /[?&]password=([^&]+)/].flatMap((place) => place.exec(url ?? '')?.[1] ?? []);
  return written.flatMap((password) => [password, unescape(password)]);
}

/** Writes one JSON object a line, to standard error or to the `log` option. */
export function createLog(settings: Settings): ServerLog {
  const secrets: string[] = [];
  const write = (line: string): unknown =>
    settings.log ? settings.log(JSON.parse(line) as LogEntry) : process.stderr.write(line);
  const logger = pino(
    {
      level: settings.logLevel,
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    { write },
  );
  const redact = (text: string): string => secrets.reduce((rest, secret) => rest.replaceAll(secret, '[hidden]'), text);

  const log: ServerLog = (level, message, fields = {}) => {
    if (!logger.isLevelEnabled(level)) return;
    const safe = Object.entries(fields).map(([key, value]) => [key, typeof value === 'string' ? redact(value) : value]);
    logger[level](Object.fromEntries(safe), '%s', redact(message));
  };
  log.redact = redact;
  log.hide = (secret) => void (secret && secrets.push(secret));

  const { secret, serverKey, turnSecret, metricsToken, redis, database } = settings;
  [secret, serverKey, turnSecret, metricsToken, ...passwordsIn(redis), ...passwordsIn(database)].forEach(log.hide);
  settings.issuerSecrets.forEach(log.hide);
  return log;
}
