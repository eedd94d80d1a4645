import type { LogLevel } from '../core/runtime.js';
import type { HubLimits } from '../hub/limits.js';
import type { Definitions } from '../protocol/records/definitions.js';
import type { SignInOptions } from './records/verifier.js';

/** Limits to change. The rest keep their defaults, and so does the half of a rate that is left out. */
export type ServerLimits = { [Key in keyof HubLimits]?: Partial<HubLimits[Key]> };

/** What a server of its own and one mounted on Colyseus have in common. The config file has the same keys. */
export interface ServiceOptions {
  /** The folder for the signing secret and the SQLite file: `.scenelink` by default. It is made if need be. */
  data?: string;
  /** A `postgres://` URL. Records and the signing secret are then kept there, not in `data`. */
  database?: string;
  /** Signs identities: at least 32 characters. By default one is made on the first run. */
  secret?: string;
  /** Makes a client that shows it trusted, for a dedicated host or a back end: at least 16 characters. */
  serverKey?: string;
  /** The game's stats, achievements and leaderboards: the object that `createNet` takes. Without it any name goes. */
  definitions?: Definitions;
  /** How sign-in tickets are checked. Without it every player is a guest. */
  signIn?: SignInOptions;
  /** The sites whose pages may connect, such as `https://example.com` or `https://*.example.com`. All by default. */
  origins?: readonly string[];
  /** The proxies whose `X-Forwarded-For` is believed: addresses, ranges, `loopback`, `linklocal` or `uniquelocal`. */
  trustProxy?: readonly string[];
  /** `stun:` URLs to hand to players. None by default. */
  stun?: readonly string[];
  /** `turn:` and `turns:` URLs to hand to players, with credentials made from `turnSecret`. */
  turn?: readonly string[];
  /** coturn's `static-auth-secret`. */
  turnSecret?: string;
  /** How long a TURN credential lasts: 4 hours by default. */
  turnSeconds?: number;
  /** The URL at which players reach this very process. */
  publicUrl?: string;
  /** Where to send players during a drain. By default, to another process that shares `redis`. */
  drainTo?: string;
  /** How long a drain waits for lobbies to end: 300 by default. */
  drainSeconds?: number;
  /** How long the seat of a silent member is kept: 15 by default. */
  seatSeconds?: number;
  limits?: ServerLimits;
  /** `warn` by default, and `info` for the command. */
  logLevel?: LogLevel;
  /** Takes each log line in place of standard error. */
  log?: (entry: LogEntry) => void;
}

/** The options of `createServer`. */
export interface ServerOptions extends ServiceOptions {
  /** 2567 by default. 0 picks a free one. */
  port?: number;
  /** The address to listen on: `127.0.0.1` by default, which only this machine can reach. */
  host?: string;
  /** A folder of files to serve, such as the built game. */
  static?: string;
  /** A `redis://` or `rediss://` URL, which joins this process to the others that use it. */
  redis?: string;
  /** Opens `/metrics` to other machines that send it as a bearer token. */
  metricsToken?: string;
}

/** One line of the server's log. */
export interface LogEntry {
  level: Exclude<LogLevel, 'silent'>;
  /** In ISO 8601 form. */
  time: string;
  msg: string;
  [field: string]: unknown;
}

/** Scenelink's server side, running. */
export interface Service {
  /** Writes a consistent copy of the SQLite records to a new file. With PostgreSQL it rejects: use `pg_dump`. */
  backup(file: string): Promise<void>;
  /** Empties a leaderboard of the given `game`, and resolves with the number of scores that it had. */
  resetLeaderboard(name: string, game?: string): Promise<number>;
  /**
   * Takes no new lobbies and sends players elsewhere. Closes, and resolves, when the last lobby ends or
   * `drainSeconds` have passed.
   */
  drain(): Promise<void>;
  /** Drops every connection at once. Players bring their lobbies back if the server returns soon. */
  close(): Promise<void>;
}

/** A listening server. */
export interface Server extends Service {
  /** What to give a transport on this machine, such as `http://127.0.0.1:2567`. */
  readonly url: string;
  readonly port: number;
}
