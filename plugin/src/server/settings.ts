import proxyAddr from 'proxy-addr';
import * as v from 'valibot';
import { NetError } from '../core/errors.js';
import { LOG_LEVELS, type LogLevel } from '../core/runtime.js';
import { DEFAULT_HUB_LIMITS, type HubLimits } from '../hub/limits.js';
import type { Definitions } from '../protocol/records/definitions.js';
import { hostAndPath, parseServerUrl } from '../transports/colyseus/url.js';
import { parseOriginPattern } from './access.js';
import type { LogEntry } from './options.js';
import {
  createVerifier,
  parseDefinitions,
  type JwtIssuer,
  type SignInOptions,
  type VerifyTicket,
} from './records/index.js';

// No message repeats the value that it refuses, which may be a secret.

const MAX_SECONDS = 7 * 24 * 3600;

/** A value that `read` makes sense of: it returns `undefined`, or throws, for any other. */
function setting<Output>(expected: string, read: (input: unknown) => Output | undefined) {
  return v.pipe(
    v.unknown(),
    v.rawTransform<unknown, Output>(({ dataset: { value }, addIssue, NEVER }) => {
      try {
        const output = read(typeof value === 'string' ? value.trim() : value);
        if (output !== undefined) return output;
      } catch {
        // Reported below.
      }
      addIssue({ message: `must be ${expected}` });
      return NEVER;
    }),
  );
}

const text = <Output>(expected: string, read: (input: string) => Output | undefined) =>
  setting(expected, (input) => (typeof input === 'string' && input ? read(input) : undefined));

const matching = (expected: string, pattern: RegExp) =>
  text(expected, (input) => (pattern.test(input) ? input : undefined));

const secret = (length: number) => matching(`text of at least ${length} characters`, new RegExp(`^[^]{${length},}`));

function number(min: number, max: number, whole = false) {
  const range = max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`;
  return setting(`a ${whole ? 'whole ' : ''}number ${range}`, (input) => {
    const value = typeof input === 'string' && input ? Number(input) : input;
    if (typeof value !== 'number' || !Number.isFinite(value) || (whole && !Number.isInteger(value))) return undefined;
    return value >= min && value <= max ? value : undefined;
  });
}

/** An array, or one text with commas or spaces between its items. */
const list = <Output>(item: v.GenericSchema<unknown, Output>) =>
  v.pipe(
    v.unknown(),
    v.transform((input) => (typeof input === 'string' ? input.split(/[\s,]+/).filter(Boolean) : input)),
    v.array(item, 'must be a list'),
  );

const serviceUrl = (...schemes: string[]) =>
  text(`a URL that starts with ${schemes.join(':// or ')}://`, (input) =>
    schemes.includes(new URL(input).protocol.slice(0, -1)) ? input : undefined,
  );

const serverUrl = text("a URL such as 'https://play.example.com'", (input) => {
  const url = parseServerUrl(input);
  return `${url.protocol}//${hostAndPath(url)}`;
});

const path = text('a path', (input) => input);
const isObject = (input: unknown): input is object => typeof input === 'object' && !!input && !Array.isArray(input);
const section = <Entries extends v.ObjectEntries>(entries: Entries) =>
  v.pipe(v.custom<Record<string, unknown>>(isObject, 'must be an object'), v.strictObject(entries));

const limitEntries = Object.fromEntries(
  Object.entries(DEFAULT_HUB_LIMITS).map(([key, usual]: [string, HubLimits[keyof HubLimits]]) => {
    if (typeof usual === 'number') return [key, v.optional(number(1, Infinity, true), usual)];
    const perSecond = v.optional(number(0, Infinity), usual.perSecond);
    return [key, v.optional(section({ perSecond, burst: v.optional(number(1, Infinity), usual.burst) }), {})];
  }),
);

const ENTRIES = {
  port: v.optional(number(0, 65_535, true), 2567),
  host: v.optional(
    text(
      'an address or a host name, without a port',
      (input) => /^\[?([\w.-]+|[\da-f]*:[\da-f]*:[\w:.%]*)]?$/i.exec(input)?.[1],
    ),
    '127.0.0.1',
  ),
  data: v.optional(path, '.scenelink'),
  static: v.optional(path),
  redis: v.optional(serviceUrl('redis', 'rediss')),
  database: v.optional(matching('a URL that starts with postgres://', /^postgres(ql)?:\/\//)),
  publicUrl: v.optional(serverUrl),
  secret: v.optional(secret(32)),
  serverKey: v.optional(secret(16)),
  metricsToken: v.optional(secret(16)),
  definitions: v.optional(v.unknown()),
  signIn: v.optional(v.unknown()),
  origins: v.optional(list(text("a site such as 'https://example.com'", parseOriginPattern))),
  trustProxy: v.optional(
    list(
      text("an address, a range such as '10.0.0.0/8', or 'loopback'", (input) =>
        // A bare number reads as an address, though it is meant as a count of proxies.
        /^\d+$/.test(input) ? undefined : (proxyAddr.compile(input), input),
      ),
    ),
    [],
  ),
  stun: v.optional(list(matching("a URL such as 'stun:example.com:3478'", /^stuns?:[^/\s]+$/)), []),
  turn: v.optional(list(matching("a URL such as 'turn:example.com:3478'", /^turns?:[^/\s]+$/)), []),
  turnSecret: v.optional(secret(8)),
  turnSeconds: v.optional(number(60, MAX_SECONDS, true), 4 * 3600),
  drainTo: v.optional(serverUrl),
  drainSeconds: v.optional(number(0, MAX_SECONDS), 300),
  seatSeconds: v.optional(number(1, 3600), 15),
  limits: v.optional(section(limitEntries) as v.GenericSchema as v.GenericSchema<object, HubLimits>, {}),
  logLevel: v.optional(
    text(`one of ${LOG_LEVELS.join(', ')}`, (input) => LOG_LEVELS.find((level) => level === input.toLowerCase())),
    'warn' satisfies LogLevel,
  ),
  log: v.optional(v.custom<(entry: LogEntry) => void>((input) => typeof input === 'function', 'must be a function')),
};

const schema = section(ENTRIES);

/** A server's options, checked and with their defaults. */
export interface Settings extends v.InferOutput<typeof schema> {
  definitions?: Definitions;
  signIn?: VerifyTicket;
  /** The shared secrets of the sign-in issuers. */
  issuerSecrets: string[];
}

export const invalidSetting = (name: string, problem: string): NetError =>
  new NetError('invalid-config', `${name} ${problem}.`);

/** Says how the user knows a key: as an option, a flag, a variable or a line of a file. */
export type NameOf = (dottedKey: string) => string;

function suggest(key: string): string {
  const plain = (name: string): string => name.toLowerCase().replace(/[^a-z]/g, '');
  const typed = plain(key.split('.').at(-1)!);
  const known = Object.keys(key.startsWith('limits.') ? limitEntries : key.includes('.') ? {} : ENTRIES);
  const near =
    known.find((name) => plain(name) === typed) ??
    known.find((name) => typed.length > 2 && (typed.startsWith(plain(name)) || plain(name).startsWith(typed)));
  return near && !key.endsWith(near) ? ` (did you mean "${near}"?)` : '';
}

/** Throws `invalid-config`, naming the first key at fault. */
export function resolveSettings(options: unknown, nameOf: NameOf = (key) => `The option "${key}"`): Settings {
  const result = v.safeParse(schema, options, { abortEarly: true });
  if (!result.success) {
    const [issue] = result.issues;
    const key = v.getDotPath(issue);
    if (key === null) throw invalidSetting('The options', issue.message);
    throw invalidSetting(nameOf(key), issue.expected === 'never' ? `is not known${suggest(key)}` : issue.message);
  }
  const settings = result.output;
  if (settings.turn.length > 0 && !settings.turnSecret) {
    throw invalidSetting(nameOf('turn'), 'needs "turnSecret" too, from which credentials are made');
  }
  if (settings.redis && !settings.publicUrl && isWildcardHost(settings.host)) {
    throw invalidSetting(nameOf('redis'), 'needs "publicUrl" too: the URL at which players reach this very process');
  }
  return { ...settings, ...readServices(settings.definitions, settings.signIn as SignInOptions | undefined) };
}

function readServices(definitions: unknown, signIn: SignInOptions | undefined) {
  try {
    return {
      definitions: definitions === undefined ? undefined : parseDefinitions(definitions),
      signIn: signIn === undefined ? undefined : createVerifier(signIn),
      issuerSecrets: [signIn].flat().flatMap((issuer) => (issuer as JwtIssuer | undefined)?.secret ?? []),
    };
  } catch (error) {
    // Their messages start with the key at fault.
    throw error instanceof NetError ? new NetError('invalid-config', error.message) : error;
  }
}

export const isWildcardHost = (host: string): boolean => host === '0.0.0.0' || host === '::';
