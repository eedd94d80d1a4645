import { Emitter } from '../core/emitter.js';
import { NetError } from '../core/errors.js';
import { consents, type LeaveReason } from '../protocol/lobby-state.js';
import type { Mesh } from './mesh.js';
import type { Pair } from './pair.js';

/**
 * `connecting` waits for one side to accept, and `finding-route` for a link or the relay. While a connection
 * is `interrupted`, reliable packets wait for it.
 */
export type ConnectionState = 'connecting' | 'finding-route' | 'connected' | 'interrupted' | 'closed';

/** `closed` is either side's choice. `no-route` means that the two relay policies leave no way. */
export type ConnectionCloseReason = LeaveReason | 'closed' | 'no-route' | 'lobby-closed';

/** The connection to one member, as it was when asked for. */
export interface Connection {
  readonly memberId: string;
  readonly state: ConnectionState;
  readonly closeReason: ConnectionCloseReason | null;
  /** How packets leave this page. `relayed` is the hub or a TURN server. `null` unless connected. */
  readonly route: 'direct' | 'relayed' | null;
  /** The owner's id, if it forwards between the two in a star. */
  readonly forwardedBy: string | null;
  /** The smoothed round trip, or 0 until measured. */
  readonly pingMs: number;
  readonly jitterMs: number;
  /** The share, from 0 to 1, of recent pings that got no answer. */
  readonly loss: number;
  readonly bytesSent: number;
  readonly bytesReceived: number;
}

export interface ConnectionsEvents {
  /** The state or the route has changed. */
  change: [connection: Connection];
  /** Packets flow: for the first time, or again after an interruption. */
  open: [connection: Connection, how: 'new' | 'reconnected'];
  interrupt: [connection: Connection];
  close: [connection: Connection, reason: ConnectionCloseReason];
  /** A member wants a connection to which this one has not agreed. Answer with `accept` or `close`. */
  request: [memberId: string];
}

const REQUEST_TIMEOUT_MS = 30_000;

export function requirePair(mesh: Mesh, memberId: string): Pair {
  const pair = mesh.pairs.get(memberId);
  if (pair) return pair;
  requirePackets(mesh);
  throw new NetError(
    'not-a-member',
    `${JSON.stringify(memberId)} is not another member of this lobby. See lobby.members.`,
  );
}

export function requirePackets(mesh: Mesh): void {
  if (mesh.closed || mesh.leaving) throw new NetError('closed', 'You have left this lobby. Join it again first.');
  if (mesh.carriesPackets) return;
  throw new NetError(
    'unsupported',
    'A connectionless lobby carries no packets. Use lobby.sendMessage, or another topology.',
  );
}

/** This member's connections to the others in a lobby. */
export class Connections extends Emitter<ConnectionsEvents> {
  private announced = new Set<string>();

  /** @internal */
  constructor(
    private readonly mesh: Mesh,
    private readonly ask: (op: string, memberId: string) => Promise<unknown>,
  ) {
    super(mesh.runtime.report);
    mesh.on('refresh', () => this.announceRequests());
    mesh.on('pairchange', (pair, previous, reconnected) => {
      const connection = this.describe(pair);
      const { state, closeReason } = connection;
      mesh.runtime.log('debug', `Member ${pair.member.id}: ${state} (${pair.route ?? closeReason ?? 'no route'}).`);
      this.emit('change', connection);
      if (state === previous) return;
      if (state === 'connected') this.emit('open', connection, reconnected ? 'reconnected' : 'new');
      else if (state === 'interrupted') this.emit('interrupt', connection);
      else if (closeReason) this.emit('close', connection, closeReason);
    });
  }

  /** One for each other member. */
  get all(): Connection[] {
    return [...this.mesh.pairs.keys()].map((id) => this.get(id)!);
  }

  /** The members who wait for `accept` or `close`. */
  get requests(): string[] {
    const { pairs, self } = this.mesh;
    const asking = [...pairs.values()].filter(({ member }) => !consents(self, member.id) && consents(member, self.id));
    return asking.map(({ member }) => member.id);
  }

  /** The connection to another member, if there is such a member. */
  get(memberId: string): Connection | undefined {
    const pair = this.mesh.pairs.get(memberId);
    if (pair) pair.watchedAt = this.mesh.runtime.clock.now();
    return pair && this.describe(pair);
  }

  /** Asks a member for a connection, and resolves once packets flow. Needed only where one side is manual. */
  async request(memberId: string): Promise<void> {
    const pair = requirePair(this.mesh, memberId);
    await this.ask('connect', memberId);
    return new Promise((resolve, reject) => {
      const check = (timedOut?: unknown): void => {
        if (!pair.routed && !pair.closeReason && timedOut !== true) return;
        stopListening();
        cancel();
        if (pair.routed) resolve();
        else
          reject(
            new NetError(
              'peer-unreachable',
              `No connection to member ${memberId}: ${pair.closeReason ?? 'no answer'}.`,
            ),
          );
      };
      const stopListening = this.mesh.on('pairchange', check);
      const cancel = this.mesh.runtime.clock.after(REQUEST_TIMEOUT_MS, () => check(true));
      check();
    });
  }

  /** Agrees to a member's request, and resolves once packets flow. */
  accept(memberId: string): Promise<void> {
    return this.request(memberId);
  }

  /** Declines a request, or delivers the reliable packets already sent and closes the connection. */
  async close(memberId: string): Promise<void> {
    const pair = requirePair(this.mesh, memberId);
    await this.mesh.drain(() => [pair]);
    await this.ask('disconnect', memberId);
  }

  /** @internal */
  protected override onSubscribe(event: keyof ConnectionsEvents): void {
    if (event === 'request') this.mesh.runtime.clock.defer(() => this.announceRequests());
  }

  private announceRequests(): void {
    if (!this.hasListeners('request')) return;
    const before = this.announced;
    this.announced = new Set(this.requests);
    for (const id of this.announced) if (!before.has(id)) this.emit('request', id);
  }

  private describe(pair: Pair): Connection {
    const { mesh } = this;
    const { member, state, closeReason, meter, via, bytesSent, bytesReceived } = pair;
    const hop = via ?? pair;
    const isDirect = (hop.route === 'direct' || mesh.sharesHubLink(hop)) && !mesh.post.linkOf(pair)?.viaTurn;
    const forced = mesh.self.relay === 'force' || hop.member.relay === 'force';
    return {
      memberId: member.id,
      state,
      closeReason,
      route: pair.route && (isDirect && !forced ? 'direct' : 'relayed'),
      forwardedBy: (pair.route && via?.member.id) ?? null,
      pingMs: meter.pingMs,
      jitterMs: meter.jitterMs,
      loss: meter.loss(mesh.runtime.clock.now()),
      bytesSent,
      bytesReceived,
    };
  }
}
