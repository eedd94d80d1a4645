import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { describeError } from '../core/errors.js';
import { parseConfig } from './config-file.js';
import { invalidSetting, resolveSettings, type Settings } from './settings.js';

/** By key: what the flag takes, and what it does. */
const FLAGS: Record<string, [value: string, help: string]> = {
  config: ['FILE', 'a JSON file of settings'],
  port: ['N', 'the port to listen on (2567)'],
  host: ['ADDRESS', 'where to listen (127.0.0.1); 0.0.0.0 lets other machines in'],
  static: ['DIR', 'a folder to serve, such as the built game'],
  data: ['DIR', 'the folder for the secret and the SQLite file (.scenelink)'],
  database: ['URL', 'keep records and the secret in PostgreSQL instead'],
  redis: ['URL', 'form one server with the other processes on this Redis'],
  publicUrl: ['URL', 'where players reach this very process'],
  origins: ['LIST', 'the sites whose pages may connect (all)'],
  trustProxy: ['LIST', 'the proxies whose X-Forwarded-For is believed (none)'],
  stun: ['LIST', 'STUN servers for players (none)'],
  turn: ['LIST', 'TURN servers for players (none); needs turnSecret'],
  turnSeconds: ['N', 'how long a TURN credential lasts (14400)'],
  seatSeconds: ['N', 'how long a silent member keeps a seat (15)'],
  drainTo: ['URL', 'where SIGTERM sends players (another process)'],
  drainSeconds: ['N', 'how long SIGTERM waits for lobbies to end (300)'],
  logLevel: ['LEVEL', 'silent, error, warn, info or debug (info)'],
};
/** These have no flag, as every user of a machine can read a command line. */
const SECRET_KEYS = ['secret', 'serverKey', 'turnSecret', 'metricsToken'];
const JSON_KEYS = ['limits', 'definitions', 'signIn'];
const PATH_KEYS = ['data', 'static'];

const flagOf = (key: string): string => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
const variableOf = (key: string): string => `SCENELINK_${flagOf(key).replaceAll('-', '_').toUpperCase()}`;

export const HELP = `Usage:
  scenelink serve [flags]                          run the server
  scenelink backup FILE [flags]                    copy the player records, also while the server runs
  scenelink reset-leaderboard NAME [--game GAME]   remove a leaderboard's scores
  scenelink --help | --version

Flags, with their defaults:
${Object.entries(FLAGS)
  .map(([key, [value, help]]) => `  ${`--${flagOf(key)} ${value}`.padEnd(22)}${help}`)
  .join('\n')}

Each is also a variable (${variableOf('publicUrl')}) and a key of the config file ("publicUrl").
A flag outranks a variable, and a variable the file. These are variables and keys only:
  ${[...SECRET_KEYS, ...JSON_KEYS].join(', ')}

SIGTERM drains the server. Ctrl+C stops it at once.`;

export interface CommandLine {
  readonly words: string[];
  /** By key. */
  readonly flags: Record<string, string>;
  readonly asksFor?: 'help' | 'version';
}

export function parseCommandLine(args: string[]): CommandLine {
  const keys = new Map([...Object.keys(FLAGS), 'game'].map((key) => [flagOf(key), key]));
  const options = Object.fromEntries([...keys.keys()].map((flag) => [flag, { type: 'string' as const }]));
  const { tokens, positionals } = parseArgs({ args, options, strict: false, tokens: true });
  const flags: Record<string, string> = {};
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const { name, rawName, value } = token;
    if (name === 'help' || name === 'h') return { words: [], flags, asksFor: 'help' };
    if (name === 'version' || name === 'v') return { words: [], flags, asksFor: 'version' };
    const key = keys.get(name);
    const flagless = [...SECRET_KEYS, ...JSON_KEYS].find((each) => flagOf(each) === name);
    if (flagless) throw invalidSetting(rawName, `is no flag. Set ${variableOf(flagless)}, or use the config file`);
    if (!key) throw invalidSetting(rawName, 'is not known. See scenelink --help');
    if (!value || value.startsWith('--')) throw invalidSetting(rawName, 'needs a value');
    flags[key] = flags[key] && FLAGS[key]?.[0] === 'LIST' ? `${flags[key]},${value}` : value;
  }
  return { words: positionals, flags };
}

function readConfig(path: string): Record<string, unknown> {
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw invalidSetting(`The config file ${path}`, `cannot be read (${describeError(error)})`);
  }
  const { $schema: _, ...config } = parseConfig(bytes, `The config file ${path}`);
  for (const key of PATH_KEYS) {
    const value = config[key];
    if (typeof value === 'string' && value.trim()) config[key] = resolve(dirname(path), value.trim());
  }
  return config;
}

/** Lays the variables over the config file, and the flags over both. */
export function gatherSettings(
  flags: Record<string, string>,
  environment: NodeJS.ProcessEnv,
): { settings: Settings; configPath: string | undefined } {
  const configPath = flags.config ?? (environment[variableOf('config')]?.trim() || undefined);
  const values = new Map<string, unknown>([['logLevel', 'info']]);
  const names = new Map<string, (dottedKey: string) => string>();
  function set(key: string, value: unknown, nameOf: (dottedKey: string) => string): void {
    if (value === undefined || value === null) return;
    values.set(key, value);
    names.set(key, nameOf);
  }

  if (/^\d+$/.test(environment.PORT ?? '')) set('port', environment.PORT, () => 'PORT');
  for (const [key, value] of Object.entries(configPath ? readConfig(configPath) : {})) {
    set(key, value, (dottedKey) => `"${dottedKey}" in ${configPath}`);
  }
  for (const key of [...Object.keys(FLAGS), ...SECRET_KEYS, ...JSON_KEYS].filter((each) => each !== 'config')) {
    const variable = variableOf(key);
    const text = environment[variable]?.trim();
    // Kubernetes sets SCENELINK_PORT to a tcp:// URL beside a service of that name.
    if (text && !text.startsWith('tcp://')) {
      if (!JSON_KEYS.includes(key)) set(key, text, () => variable);
      else {
        const { value } = parseConfig(Buffer.from(`{"value":${text}\n}`), variable);
        set(key, value, (dottedKey) => `"${dottedKey}" in ${variable}`);
      }
    }
    set(key, flags[key], () => `--${flagOf(key)}`);
  }
  const nameOf = (key: string): string => (names.get(key) ?? names.get(key.split('.')[0]!))?.(key) ?? `"${key}"`;
  return { settings: resolveSettings(Object.fromEntries(values), nameOf), configPath };
}
