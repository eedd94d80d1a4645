import { delay, type Cancel } from '../core/clock.js';
import { Emitter } from '../core/emitter.js';
import { NetError, describeError } from '../core/errors.js';
import type { Runtime } from '../core/runtime.js';
import { startTicker } from '../core/ticker.js';
import {
  consents,
  departureReason,
  findMember,
  isStar,
  type LobbyState,
  type MemberState,
} from '../protocol/lobby-state.js';
import type { Link, RelayPolicy } from '../protocol/transport.js';
import type { ConnectionCloseReason, ConnectionState } from './connections.js';
import { DirectLink } from './direct-link.js';
import { Pair, type Route } from './pair.js';
import { Post, type Impairment } from './post.js';
import { SYNC_STREAM } from './streams.js';
import type { PeerRef } from './sync-port.js';

/** What the packet layer needs from the lobby and its hub. */
export interface MeshHost {
  readonly runtime: Runtime;
  readonly state: LobbyState;
  readonly selfId: string;
  /** True where the hub runs in the owner's page, so that the link to it is also the link to the owner. */
  readonly hubIsOwner: boolean;
  /** The link to the hub, while the relay works. */
  readonly relayLink: Link | null;
  readonly impairment: Impairment | null;
  relay(slot: number, datagram: Uint8Array, reliable: boolean): void;
  dial(address: string, label: string, relay: RelayPolicy): Promise<Link>;
}

export interface MeshEvents {
  peeradd: [peer: PeerRef];
  peerremove: [peer: PeerRef];
  ownerchange: [];
  leaving: [];
  close: [];
  /** A pair's state or route has changed. */
  pairchange: [pair: Pair, previous: ConnectionState, reconnected: boolean];
  /** The member's page is gone, with `undelivered` of the game's packets unacknowledged. */
  pairreset: [pair: Pair, undelivered: number];
  refresh: [];
}

const TICK_MS = 250;
/** Up to this size, every pair is linked and measured before it has anything to say. */
const SMALL_LOBBY = 32;
const WATCH_MS = 5000;
const DRAIN_POLL_MS = 10;
const DRAIN_PATIENCE_MS = 5000;

/** One member's view of who it can reach in a lobby, and by which route. */
export class Mesh extends Emitter<MeshEvents> {
  /** Everyone else, by member id. */
  readonly pairs = new Map<string, Pair>();
  /** Those whose page is there, by slot. */
  readonly slots = new Map<number, Pair>();
  readonly peers = new Map<number, PeerRef>();
  readonly loopback: Pair;
  readonly post: Post;
  readonly runtime: Runtime;
  readonly carriesPackets: boolean;
  readonly star: boolean;
  self: MemberState;
  owner: PeerRef;
  term: number;
  leaving = false;
  closed = false;
  private readonly stopTicking: Cancel | undefined;
  private ticks = 0;

  constructor(readonly host: MeshHost) {
    super(host.runtime.report);
    const { state, runtime } = host;
    this.runtime = runtime;
    this.carriesPackets = state.topology !== 'connectionless';
    this.star = isStar(state.topology);
    this.self = findMember(state, host.selfId)!;
    this.owner = refOf(findMember(state, state.ownerId)!);
    this.term = state.term;
    this.post = new Post(this);
    this.loopback = new Pair(this.self, this.post);
    Object.assign(this.loopback, { peer: refOf(this.self), route: 'local', state: 'connected' });
    if (this.carriesPackets) this.stopTicking = startTicker(runtime.clock, TICK_MS, (...args) => this.tick(...args));
  }

  get ownerPair(): Pair | undefined {
    return this.pairs.get(this.owner.id);
  }

  get hasDirectLink(): boolean {
    return [...this.pairs.values()].some((pair) => pair.direct?.healthy);
  }

  /** Brings pairs and routes in line with the lobby's state and the hub's link. */
  refresh(): void {
    if (!this.carriesPackets || this.closed) return;
    const { state, selfId } = this.host;
    const members = new Map(state.members.map((member) => [member.id, member]));
    this.self = members.get(selfId) ?? this.self;
    members.delete(selfId);
    const added: PeerRef[] = [];
    const ending: [Pair, PeerRef][] = [];
    for (const pair of this.pairs.values()) {
      const member = members.get(pair.member.id);
      if (pair.peer && (member?.slot !== pair.peer.slot || member.attendance === 'away'))
        ending.push([pair, pair.peer]);
    }
    // Sync hands a leaver's entities to the owner, so it must know the new owner first.
    const owner = findMember(state, state.ownerId);
    if (owner && (owner.slot !== this.owner.slot || state.term !== this.term)) {
      this.owner = refOf(owner);
      this.term = state.term;
      this.emit('ownerchange');
    }
    for (const [pair, peer] of ending) this.endStay(pair, peer);
    for (const [id, pair] of this.pairs) if (!members.has(id)) this.drop(pair, departureReason(state, id));
    for (const [id, member] of members) {
      const pair = this.pairs.get(id) ?? new Pair(member, this.post);
      this.pairs.set(id, pair);
      pair.member = member;
      if (pair.peer || member.attendance === 'away') continue;
      added.push((pair.peer = refOf(member)));
      this.slots.set(member.slot, pair);
      this.peers.set(member.slot, pair.peer);
    }
    this.reroute();
    for (const peer of added) this.emit('peeradd', peer);
    this.emit('refresh');
  }

  /** True if the two have a link of their own in this topology. */
  isHop({ member }: Pair): boolean {
    return !this.star || member.id === this.owner.id || this.self.id === this.owner.id;
  }

  isOpen({ member }: Pair): boolean {
    return consents(this.self, member.id) && consents(member, this.self.id);
  }

  /** True if the hub's link is this pair's own. */
  sharesHubLink({ member }: Pair): boolean {
    return this.host.hubIsOwner && (member.id === this.owner.id || this.self.id === this.owner.id);
  }

  /** The policy for a call, if it comes from the member whom its label names. */
  admit(from: string, label: string): RelayPolicy | null {
    const pair = this.caller(from, label);
    return pair ? this.policyOf(pair) : null;
  }

  accept(link: Link, from: string, label: string): void {
    const pair = this.caller(from, label);
    if (pair) this.directLinkOf(pair).adopt(link);
    else link.close();
  }

  /** Resolves once the pairs' reliable data is acknowledged, or has stopped moving. */
  async drain(pairs: () => Pair[]): Promise<void> {
    const { clock } = this.runtime;
    const owes = (pair: Pair): boolean =>
      !!pair.peer &&
      this.isOpen(pair) &&
      (pair.queued('count') > 0 || (pair.routed && !!pair.outgoing[SYNC_STREAM]?.count));
    // A packet whose listener led here counts as delivered only once that listener returns.
    await Promise.resolve();
    let mark = -1;
    for (let deadline = 0; !this.closed && pairs().some(owes);) {
      const acknowledged = pairs().reduce(
        (sum, pair) => pair.outgoing.reduce((n, { acknowledged }) => n + acknowledged, sum),
        0,
      );
      if (acknowledged !== mark) [mark, deadline] = [acknowledged, clock.now() + DRAIN_PATIENCE_MS];
      if (clock.now() >= deadline) break;
      await delay(clock, DRAIN_POLL_MS);
    }
    this.post.acknowledge();
    this.post.flush();
  }

  leave(): Promise<void> {
    this.emit('leaving');
    this.leaving = true;
    return this.drain(() => [...this.pairs.values()]);
  }

  close(): void {
    this.post.close();
    this.closed = true;
    this.stopTicking?.();
    this.emit('close');
    for (const pair of this.pairs.values()) this.drop(pair, 'lobby-closed');
    this.slots.clear();
    this.peers.clear();
  }

  private endStay(pair: Pair, peer: PeerRef): void {
    this.slots.delete(peer.slot);
    this.peers.delete(peer.slot);
    this.resetPair(pair);
    this.emit('peerremove', peer);
  }

  private resetPair(pair: Pair): void {
    const undelivered = pair.queued('count');
    pair.reset();
    this.emit('pairreset', pair, undelivered);
  }

  private drop(pair: Pair, reason: ConnectionCloseReason): void {
    this.pairs.delete(pair.member.id);
    this.resetPair(pair);
    this.announce(pair, null, reason);
  }

  /** `null` if one member forbids what the other demands. */
  private policyOf({ member }: Pair): RelayPolicy | null {
    const [mine, theirs] = [this.self.relay, member.relay];
    return mine === 'allow' ? theirs : theirs === 'allow' || theirs === mine ? mine : null;
  }

  private mayLink(pair: Pair): boolean {
    const policy = this.policyOf(pair);
    return !!pair.peer && this.isHop(pair) && this.isOpen(pair) && !!policy && policy !== 'force';
  }

  private labelOf(dialler: number, callee: number): string {
    return `${this.host.state.code}:${dialler}:${callee}`;
  }

  private caller(from: string, label: string): Pair | undefined {
    const pair = this.pairs.get(from.split('-')[0]!);
    const isExpected = pair?.member.address === from && label === this.labelOf(pair.member.slot, this.self.slot);
    return isExpected && !this.closed && this.mayLink(pair) ? pair : undefined;
  }

  private directLinkOf(pair: Pair): DirectLink {
    return (pair.direct ??= new DirectLink({
      runtime: this.runtime,
      dial: () =>
        this.host.dial(pair.member.address, this.labelOf(this.self.slot, pair.member.slot), this.policyOf(pair)!),
      receive: (datagram) => this.post.receive(pair, datagram, true),
      changed: () => {
        if (pair.direct?.link && !pair.direct.healthy) pair.ping(this.runtime.clock.now(), true);
        if (pair === this.ownerPair) this.reroute();
        else this.route(pair);
      },
      dialFailed: (cause, failures) => {
        // A first call may simply have overtaken the news of this member's arrival.
        if (this.policyOf(pair) !== 'never' || (failures !== 2 && !pair.direct?.impossible)) return;
        const message = `No direct link to member ${pair.member.id}, and relay is 'never': ${describeError(cause)}`;
        this.runtime.report(new NetError('peer-unreachable', message, { cause }));
        this.route(pair);
      },
    }));
  }

  private reroute(): void {
    const { ownerPair } = this;
    if (ownerPair) this.route(ownerPair);
    for (const pair of this.pairs.values()) if (pair !== ownerPair) this.route(pair);
  }

  private route(pair: Pair): void {
    if (this.closed) return;
    if (!this.mayLink(pair)) pair.direct?.close();
    else this.dialIfDue(pair);
    const route = this.chooseRoute(pair);
    const { ownerPair, host } = this;
    const key =
      route === 'direct' ? pair.direct!.link : route === 'owner' ? ownerPair!.routeKey : route && host.relayLink;
    // A link to the hub serves every pair, so the owner is part of what a forwarded route depends on.
    const rerouted = route !== pair.route || key !== pair.routeKey || (route === 'owner' && pair.via !== ownerPair);
    pair.routeKey = key;
    pair.via = route === 'owner' ? ownerPair : undefined;
    this.announce(pair, route, this.blockOf(pair), rerouted);
  }

  private dialIfDue(pair: Pair): void {
    const isWanted = pair.busy || this.isCloseAtHand(pair) || this.policyOf(pair) === 'never';
    // The newer member dials, so two calls never cross.
    if (!isWanted || this.self.slot < pair.member.slot || this.sharesHubLink(pair)) return;
    if (this.host.relayLink && pair.member.attendance === 'online')
      this.directLinkOf(pair).dialIfDue(this.runtime.clock.now());
  }

  private isCloseAtHand({ member }: Pair): boolean {
    return this.pairs.size < SMALL_LOBBY || member.id === this.owner.id || this.self.id === this.owner.id;
  }

  private chooseRoute(pair: Pair): Route | null {
    if (!pair.peer || !this.isOpen(pair)) return null;
    const { relayLink } = this.host;
    const online = pair.member.attendance === 'online';
    if (!this.isHop(pair)) {
      const owner = this.ownerPair;
      const linked = owner?.route && consents(pair.member, owner.member.id) && consents(owner.member, pair.member.id);
      return linked && (online || !relayLink) ? 'owner' : null;
    }
    if (pair.direct?.healthy) return 'direct';
    const policy = this.policyOf(pair);
    return relayLink && online && policy && (policy !== 'never' || this.sharesHubLink(pair)) ? 'relay' : null;
  }

  /** Why the pair cannot connect as things stand. */
  private blockOf(pair: Pair): ConnectionCloseReason | null {
    if (!this.isOpen(pair)) {
      // While either side asks, the other may still answer.
      return consents(this.self, pair.member.id) || consents(pair.member, this.self.id) ? null : 'closed';
    }
    if (!this.isHop(pair)) return null;
    const policy = this.policyOf(pair);
    return !policy || (policy === 'never' && pair.direct?.impossible) ? 'no-route' : null;
  }

  private announce(pair: Pair, route: Route | null, block: ConnectionCloseReason | null, rerouted = false): void {
    const previous = pair.state;
    const reconnected = pair.everConnected;
    const open = this.isOpen(pair);
    const waiting = !open ? 'connecting' : reconnected ? 'interrupted' : 'finding-route';
    const changed = route !== pair.route;
    pair.route = route;
    pair.state = route ? 'connected' : block ? 'closed' : waiting;
    pair.closeReason = route ? null : block;
    pair.everConnected = !!route || (reconnected && open);
    if (rerouted && route) {
      pair.meter.restart();
      pair.outgoing.forEach((stream) => stream.resend());
    }
    if (changed || previous !== pair.state) this.emit('pairchange', pair, previous, reconnected);
  }

  private tick(now: number, stalledMs: number): void {
    const measures = ++this.ticks % 4 === 1;
    for (const pair of this.pairs.values()) {
      pair.direct?.tick(now, stalledMs);
      if (pair.direct?.link) pair.ping(now, true);
      else if (this.mayLink(pair)) this.dialIfDue(pair);
      // A forwarded ping costs four hops, so members of a star who never talk are not measured.
      const isWatched = (this.isCloseAtHand(pair) && (pair.busy || !pair.via)) || now - pair.watchedAt < WATCH_MS;
      if (measures && isWatched && pair.routed && pair.route !== 'direct') pair.ping(now, false);
      pair.outgoing.forEach((stream) => stream.tick(TICK_MS));
    }
  }
}

const refOf = ({ id, slot }: MemberState): PeerRef => ({ id, slot });
