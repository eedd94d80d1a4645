import * as v from 'valibot';
import type { Clock } from '../core/clock.js';
import { Emitter } from '../core/emitter.js';
import { NetError } from '../core/errors.js';
import { randomId, type Random } from '../core/random.js';
import type { Runtime } from '../core/runtime.js';
import { startTicker } from '../core/ticker.js';
import { REDIRECT } from '../protocol/hub-messages.js';
import { DEFAULT_SEAT_MS } from '../protocol/limits.js';
import type { LobbyChange } from '../protocol/lobby-state.js';
import type { DirectAccess, IceServer, Link } from '../protocol/transport.js';
import { Cluster, type Bus } from './cluster.js';
import { Gateway } from './gateway.js';
import { DEFAULT_HUB_LIMITS, type HubLimits } from './limits.js';
import type { LobbyAuthority } from './lobby-authority.js';
import { serveLobbyEntry } from './lobby-entry.js';
import { LobbyRegistry } from './lobby-registry.js';
import { serveLobbyRequests } from './lobby-requests.js';
import { RequestRouter, type Handler } from './request-router.js';
import { text, type Schema } from './schemas.js';
import type { Session } from './session.js';
import { Signer } from './signer.js';

export interface HubOptions {
  readonly runtime: Runtime;
  /** Signs identities, tickets and charters. All processes of a server share it. */
  readonly secret: string;
  /** With `bus`: the URL at which clients reach this very process. */
  readonly address?: string;
  readonly bus?: Bus;
  readonly seatMs?: number;
  readonly limits?: Partial<HubLimits>;
  /** A client that shows this key is `trusted`. */
  readonly serverKey?: string;
  readonly iceServers?: (session: Session) => IceServer[];
  /** Set in a player's page, where a hub runs the one lobby with this code. */
  readonly fixedCode?: string;
}

export interface HubEvents {
  /** A client has said hello: for the first time, or again on a new link. */
  sessionopen: [session: Session];
  /** The client said goodbye, reloaded, or stayed silent for as long as a seat is kept. */
  sessionclose: [session: Session];
  /** The session's `playerId` or `name` has changed. */
  identitychange: [session: Session, previousPlayerId: string];
  lobbychange: [lobby: LobbyAuthority, change: LobbyChange | undefined];
  lobbyclose: [lobby: LobbyAuthority];
  /** Ten times a second. */
  tick: [now: number];
  close: [];
}

const TICK_MS = 100;
const TICKET_MS = 10 * 60_000;

/** The rules that clients meet: on a server, in the owner's page, or in the test network. It does no I/O of its own. */
export class Hub extends Emitter<HubEvents> {
  readonly runtime: Runtime;
  readonly clock: Clock;
  readonly random: Random;
  readonly limits: HubLimits;
  readonly seatMs: number;
  readonly fixedCode: string | undefined;
  /** Differs for each run. */
  readonly boot: string;
  readonly signer: Signer;
  readonly cluster: Cluster;
  readonly lobbies: LobbyRegistry;
  readonly requests: RequestRouter;
  readonly gateway: Gateway;
  /** Running totals. */
  readonly counters = { requests: 0, refusals: 0, malformed: 0, relayedPackets: 0, relayedBytes: 0, slowReaders: 0 };
  private readonly startedAt: number;
  private readonly stopTicking: () => void;
  private drainTo: string | undefined;

  constructor(options: HubOptions) {
    super(options.runtime.report);
    this.runtime = options.runtime;
    this.clock = options.runtime.clock;
    this.random = options.runtime.random;
    this.limits = { ...DEFAULT_HUB_LIMITS, ...options.limits };
    this.seatMs = options.seatMs ?? DEFAULT_SEAT_MS;
    this.fixedCode = options.fixedCode;
    this.boot = randomId(this.random, 12);
    this.startedAt = this.clock.now();
    this.signer = new Signer(options.secret);
    this.cluster = new Cluster(options.address ?? '', this.boot, this.runtime, options.bus);
    this.lobbies = new LobbyRegistry(this);
    this.requests = new RequestRouter(this);
    this.gateway = new Gateway(this, options.serverKey);
    serveLobbyEntry(this);
    serveLobbyRequests(this);
    this.handle('hub.alive', text(2048), (_, address) => this.cluster.isAlive(address));
    this.handle('hub.access', v.unknown(), (session): DirectAccess => {
      const ticket = this.signer.sign('ticket', String(Math.round(this.clock.wallNow()) + TICKET_MS), session.address);
      return { ticket, iceServers: options.iceServers?.(session) ?? [], url: options.address || undefined };
    });
    this.stopTicking = startTicker(this.clock, TICK_MS, (now, stalledMs) => {
      this.gateway.tick(now, stalledMs);
      this.lobbies.tick(now, stalledMs);
      this.emit('tick', now);
    });
  }

  get uptimeMs(): number {
    return this.clock.now() - this.startedAt;
  }

  /** By member id. */
  get sessions(): ReadonlyMap<string, Session> {
    return this.gateway.sessions;
  }

  /** Takes a client's link. `origin` is its network address, to which the limits for each address apply. */
  accept(link: Link, origin?: string): void {
    this.gateway.accept(link, origin);
  }

  /**
   * Serves a request. A thrown `NetError` goes to the client; any other error is reported and becomes
   * `server-error`. A request runs once, even if a reconnection makes the client send it again.
   */
  handle<Args>(op: string, schema: Schema<Args>, handler: Handler<Args>): void {
    this.requests.add(op, schema, handler);
  }

  /** Changes who a session is, and returns the token with which its client says so from now on. */
  identify(session: Session, playerId: string, name = session.name): string {
    const previousPlayerId = session.playerId;
    const changed = previousPlayerId !== playerId || session.name !== name;
    session.playerId = playerId;
    session.name = name;
    this.announceIdentity(session);
    if (changed && previousPlayerId) this.emit('identitychange', session, previousPlayerId);
    return this.signer.sign('player', playerId);
  }

  announceIdentity({ id, playerId, name, seats }: Session): void {
    for (const { lobby, member } of seats.values()) {
      if (member.playerId === playerId && member.name === name) continue;
      lobby.change({ type: 'member', id, patch: { playerId, name } });
    }
  }

  verifyTicket(address: string, ticket: string): boolean {
    return Number(this.signer.open('ticket', ticket, address)) > this.clock.wallNow();
  }

  /** True if the two pages sit in a lobby that lets them have a direct link. */
  maySignal(from: string, to: string): boolean {
    const sender = this.sessions.get(from.split('-')[0]!);
    if (sender?.address !== from || sender.relay === 'force') return false;
    return [...sender.seats.values()].some((seat) => {
      const other = seat.lobby.seats.get(to.split('-')[0]!);
      return other?.member.address === to && other.member.relay !== 'force' && seat.lobby.connects(seat, other);
    });
  }

  /** Takes no new lobbies, and sends clients to `address`, or else to another process of the cluster. */
  drain(address?: string): void {
    this.drainTo = address;
    this.cluster.draining = true;
    this.cluster.beat();
    for (const session of this.sessions.values()) this.adviseMove(session);
  }

  adviseMove(session: Session): void {
    const address = this.cluster.draining && this.successorFor(session.id);
    if (address) session.push('hub.move', address);
  }

  /** Throws while the hub drains: a redirect if there is somewhere to go. */
  requireOpen(): void {
    if (!this.cluster.draining) return;
    const address = this.successorFor(randomId(this.random, 8));
    throw address
      ? new NetError(REDIRECT, address)
      : new NetError('server-draining', 'The server is shutting down and takes no new lobbies. Try again shortly.');
  }

  /** Drops every link without ending the lobbies, which their members may bring back on another hub. */
  close(): void {
    this.stopTicking();
    this.emit('close');
    this.gateway.close();
    this.cluster.close();
  }

  private successorFor(key: string): string | undefined {
    const address = this.drainTo ?? this.cluster.homeOf(key);
    return address === this.cluster.address ? undefined : address;
  }
}
