import { delay } from '../core/clock.js';
import { NetError } from '../core/errors.js';
import type { Runtime } from '../core/runtime.js';
import { requireValue } from '../core/values.js';
import { Mesh, type MeshHost } from '../p2p/mesh.js';
import type { Impairment } from '../p2p/post.js';
import { encodeRelay } from '../protocol/hub-messages.js';
import { DEFAULT_SEAT_MS } from '../protocol/limits.js';
import { diffLobby } from '../protocol/lobby-diff.js';
import {
  MAX_DEPARTURES,
  applyChange,
  findMember,
  outlivesOwner,
  type LobbyChange,
  type LobbyCloseReason,
  type LobbyState,
  type MemberState,
} from '../protocol/lobby-state.js';
import type { Link, RelayPolicy } from '../protocol/transport.js';
import type { SyncOptions } from '../sync/index.js';
import type { HubClient } from './hub-client.js';
import { Lobby } from './lobby.js';

export interface ReplicaHost {
  readonly runtime: Runtime;
  readonly memberId: string;
  readonly hasServer: boolean;
  readonly impairment: Impairment | null;
  readonly syncOptions: SyncOptions | undefined;
  standBy(code: string, state: LobbyState | null): void;
  closed(replica: LobbyReplica): void;
}

/** The hub counts a seat's time from its own last sign of life, which may be a little later than this client's. */
const SEAT_GRACE_MS = 1000;
const RESTORE_RETRY_MS = 500;
/** How long `leave` waits for the hub to confirm. The request itself waits longer. */
const LEAVE_PATIENCE_MS = 2000;

/** One member's copy of a lobby, kept in step with the hub across reconnections. */
export class LobbyReplica implements MeshHost {
  readonly runtime: Runtime;
  readonly selfId: string;
  readonly hubIsOwner: boolean;
  readonly mesh: Mesh;
  readonly lobby: Lobby;
  /** 0 while the hub's current link has not taken up the seat. */
  handle = 0;
  charter: string | undefined;
  leaving: Promise<void> | undefined;
  closeReason: LobbyCloseReason | null = null;
  private boot = '';
  private inStep = true;
  private inStepAt: number;
  /** The latest stays that this member has seen end. */
  private dropped: MemberState[] = [];
  private afterResume: (() => void)[] = [];

  constructor(
    public state: LobbyState,
    readonly hub: HubClient,
    private readonly host: ReplicaHost,
  ) {
    this.runtime = host.runtime;
    this.selfId = host.memberId;
    this.hubIsOwner = !host.hasServer;
    this.inStepAt = this.runtime.clock.now();
    this.mesh = new Mesh(this);
    this.lobby = new Lobby(this, host.syncOptions);
  }

  get relayLink(): Link | null {
    return this.hub.online && this.handle ? this.hub.link : null;
  }

  get impairment(): Impairment | null {
    return this.host.impairment;
  }

  /** False for the state of a later stay, which needs a replica of its own. */
  isSameStay(state: LobbyState): boolean {
    return findMember(state, this.selfId)?.slot === this.mesh.self.slot;
  }

  /** Takes the hub's whole state, and tells the game what it missed. */
  adopt(state: LobbyState, handle: number): void {
    for (const change of diffLobby(this.state, state)) this.apply(change);
    if (this.closeReason) return;
    this.state = state;
    this.handle = handle;
    this.hub.handles.set(handle, this);
    this.boot = this.hub.welcome?.boot ?? '';
    this.lobby.refreshMembers();
    this.linkChanged();
  }

  apply(change: LobbyChange): void {
    if (this.closeReason) return;
    const previousOwnerId = this.state.ownerId;
    const leaver = change.type === 'leave' && findMember(this.state, change.id);
    if (leaver) this.dropped = [...this.dropped, leaver].slice(-MAX_DEPARTURES);
    applyChange(this.state, change);
    if ((change.type === 'join' || change.type === 'member') && this.isDroppedStayBack()) return this.giveUpSeat();
    const announce = this.lobby.takeChange(change, previousOwnerId);
    if (['join', 'leave', 'member', 'part', 'owner'].includes(change.type)) this.mesh.refresh();
    announce();
  }

  linkChanged(): void {
    this.mesh.refresh();
    const inStep = this.relayLink !== null;
    if (inStep === this.inStep || this.closeReason) return;
    this.inStep = inStep;
    if (inStep) this.wake();
    this.lobby.emit(inStep ? 'resume' : 'interrupt');
  }

  tick(now: number, stalledMs: number): void {
    this.host.standBy(this.state.code, this.state);
    this.inStepAt = this.inStep ? this.hub.heardAt : this.inStepAt + stalledMs;
    if (now - this.inStepAt < (this.hub.welcome?.seatMs ?? DEFAULT_SEAT_MS) + SEAT_GRACE_MS) return;
    if (this.hubIsOwner) this.close(outlivesOwner(this.state.topology) ? 'disconnected' : 'owner-left');
    // Members with direct links play on for as long as the server is away.
    else if (!this.mesh.hasDirectLink) this.close(this.hub.vanished ? 'server-lost' : 'disconnected');
  }

  /** Takes the seat up on a new link. After a restart of the server, the owner first brings the lobby back. */
  async resume(): Promise<void> {
    const { hub } = this;
    const { link } = hub;
    try {
      for (let tries = 0; hub.link === link && !this.closeReason; tries++) {
        const { state, charter, boot } = this;
        if (tries === 1 && charter && state.ownerId === this.selfId) {
          hub.request('lobby.restore', { state, charter }, true).catch(() => {});
        } else if (tries > 0) await delay(this.runtime.clock, RESTORE_RETRY_MS);
        if (hub.link !== link || this.closeReason) return;
        const answer = await hub.request<LobbyCloseReason | 'unknown' | null>(
          'lobby.resume',
          { code: state.code, term: state.term, boot },
          true,
        );
        if (answer !== 'unknown') return answer === null ? undefined : this.close(answer);
        hub.vanished = true;
      }
    } catch {
      // A new link resumes by itself.
      await delay(this.runtime.clock, RESTORE_RETRY_MS);
      if (hub.link === link && !this.handle) return this.resume();
    }
  }

  async request<Result>(op: string, value: unknown): Promise<Result> {
    requireValue(value ?? null, 'The value');
    for (;;) {
      if (this.closeReason)
        throw new NetError('closed', `This lobby has closed (${this.closeReason}). Join it again first.`);
      try {
        return await this.hub.request<Result>(op, { code: this.state.code, value: value ?? null });
      } catch (error) {
        // A restarted server knows the seat only once the owner has brought the lobby back.
        if ((error as NetError).code !== 'not-a-member' || this.handle || this.closeReason) throw error;
        await new Promise<void>((resolve) => this.afterResume.push(resolve));
      }
    }
  }

  leave(): Promise<void> {
    return (this.leaving ??= this.depart());
  }

  close(reason: LobbyCloseReason): void {
    if (this.closeReason) return;
    this.closeReason = reason;
    this.hub.lobbies.delete(this.state.code);
    this.hub.handles.delete(this.handle);
    this.mesh.close();
    this.wake();
    this.host.standBy(this.state.code, null);
    this.host.closed(this);
    this.lobby.emit('close', reason);
  }

  relay(slot: number, datagram: Uint8Array, reliable: boolean): void {
    if (this.handle) this.hub.send(encodeRelay(this.handle, slot, datagram, reliable), reliable);
  }

  receiveRelayed(slot: number, datagram: Uint8Array): void {
    const pair = this.mesh.slots.get(slot);
    if (pair) this.mesh.post.receive(pair, datagram, false);
  }

  async dial(address: string, label: string, relay: RelayPolicy): Promise<Link> {
    if (!this.hub.switchboard) throw new NetError('unsupported', 'This transport has no direct links.');
    return this.hub.switchboard.dial(address, label, relay);
  }

  private async depart(): Promise<void> {
    if (this.closeReason) return;
    await this.mesh.leave();
    await new Promise<void>((resolve) => {
      const cancel = this.runtime.clock.after(this.inStep ? LEAVE_PATIENCE_MS : 0, resolve);
      const finish = (): void => resolve(cancel());
      this.lobby.once('close', finish);
      this.request('lobby.leave', this.mesh.self.slot).then(finish, finish);
    });
    this.close('left');
  }

  /** After a partition, a hub may still seat a member whom this one has dropped, along with what it owed them. */
  private isDroppedStayBack(): boolean {
    return this.dropped.some(({ id, slot, address }) => {
      const member = findMember(this.state, id);
      return member?.attendance === 'online' && member.slot === slot && member.address === address;
    });
  }

  private giveUpSeat(): void {
    this.hub.request('lobby.leave', { code: this.state.code, value: this.mesh.self.slot }).catch(() => {});
    this.close('disconnected');
  }

  private wake(): void {
    for (const resolve of this.afterResume.splice(0)) resolve();
  }
}
