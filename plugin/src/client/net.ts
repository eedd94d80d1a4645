import { Emitter } from '../core/emitter.js';
import type { NetError } from '../core/errors.js';
import { secureRandom } from '../core/random.js';
import { createConsoleLog, type LogLevel, type Runtime } from '../core/runtime.js';
import { createSystemClock } from '../core/system-clock.js';
import type { NatType } from '../protocol/transport.js';
import type { Lobbies } from './lobbies.js';
import { NetCore } from './net-core.js';
import { checkOptions, type NetOptions } from './options.js';
import { createPlayerServices } from './services/index.js';
import type { Achievements, Identity, Leaderboards, Saves, Stats } from './services/public.js';
import { createSocialServices } from './social/index.js';
import type { Friends, Matchmaking } from './social/public.js';

export interface NetEvents {
  /** The server answers, for the first time or again. Without a server: the hub of some lobby does. */
  connect: [];
  /** It no longer does. Scenelink keeps trying. */
  disconnect: [];
  /** Something failed with no call to reject, such as a listener that threw. Without a listener it is logged. */
  error: [error: NetError];
}

/** A game's one connection. It outlives scenes and lobbies. */
export class Net extends Emitter<NetEvents> {
  /** This member's id: one for each tab, kept across a reload. */
  readonly id: string;
  readonly lobbies: Lobbies;
  readonly matchmaking: Matchmaking;
  readonly identity: Identity;
  readonly friends: Friends;
  readonly stats: Stats;
  readonly achievements: Achievements;
  readonly leaderboards: Leaderboards;
  readonly saves: Saves;
  /** How much is written to the console. It may be changed at any time. */
  logLevel: LogLevel;
  /** @internal */
  readonly core: NetCore;
  private readonly closeServices: () => Promise<void>;
  private closing: Promise<void> | undefined;

  /** @internal */
  constructor(options: NetOptions) {
    const log = createConsoleLog(() => this.logLevel);
    const logError = ({ message, cause }: NetError): void =>
      log('error', `${message}\n${(cause as Error)?.stack ?? ''}`.trim());
    const report = (error: NetError): void =>
      this.hasListeners('error') ? this.emit('error', error) : logError(error);
    // A listener here that fails is only logged, or an error listener would be told of its own failure.
    super(logError);
    this.logLevel = options.logLevel ?? 'warn';
    const { clock = createSystemClock(), random = secureRandom } = options.transport?.environment ?? {};
    const runtime: Runtime = { clock, random, log, report };
    const core = (this.core = new NetCore(options, runtime));
    this.id = core.memberId;
    this.lobbies = core.lobbies;
    const services = createPlayerServices(core.context);
    core.identity = this.identity = services.identity;
    this.stats = services.stats;
    this.achievements = services.achievements;
    this.leaderboards = services.leaderboards;
    this.saves = services.saves;
    this.closeServices = () => services.close();
    ({ friends: this.friends, matchmaking: this.matchmaking } = createSocialServices(core.context));
    core.on('onlinechange', (online) => this.emit(online ? 'connect' : 'disconnect'));
  }

  /** The lasting identity that owns stats, scores and friends. It is set once `connect` or any request is done. */
  get playerId(): string {
    return this.core.identity.playerId;
  }

  /** True between the events `connect` and `disconnect`. */
  get isConnected(): boolean {
    return this.core.online;
  }

  /** Optional, since any request connects. */
  async connect(): Promise<void> {
    await this.core.identity.credentials();
    if (this.core.hasServer) await this.core.request('hub.alive', '');
  }

  /** Call it once a frame: it moves replicas and samples owned objects. The engine plugins do. */
  update(): void {
    for (const { sync } of this.lobbies.joined) {
      sync.applyReplicas();
      sync.sampleOwned();
    }
  }

  /** What this network does to UDP, as far as a browser can tell. It needs STUN servers at two addresses. */
  async detectNat(): Promise<NatType> {
    return (await this.core.session().detectNat?.(() => this.core.request('hub.access'))) ?? 'unknown';
  }

  /** Leaves every lobby, stores what is unsaved, and frees all sockets and timers. */
  close(): Promise<void> {
    const work = (): Promise<void>[] => [...this.lobbies.joined.map((lobby) => lobby.leave()), this.closeServices()];
    return (this.closing ??= Promise.allSettled(work()).then(() => this.core.close()));
  }
}

/** Makes a game's connection. Nothing is sent until the first request. */
export function createNet(options: NetOptions = {}): Net {
  checkOptions(options);
  return new Net(options);
}
