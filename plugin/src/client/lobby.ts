import { Emitter } from '../core/emitter.js';
import { NetError } from '../core/errors.js';
import type { Json, Value } from '../core/values.js';
import { Connections } from '../p2p/connections.js';
import { openSyncPort } from '../p2p/mesh-sync-port.js';
import { P2P } from '../p2p/p2p.js';
import { lobbyIdOf } from '../protocol/ids.js';
import { diffData } from '../protocol/lobby-diff.js';
import type {
  LeaveReason,
  LobbyChange,
  LobbyCloseReason,
  LobbyData,
  LobbyMessage,
  Topology,
  Visibility,
} from '../protocol/lobby-state.js';
import { Sync, type SyncOptions } from '../sync/index.js';
import type { LobbyReplica } from './lobby-replica.js';

/** Someone in a lobby. The object stays the same, and up to date, for as long as they do. */
export interface Member {
  /** One for each tab, kept across a reload. */
  readonly id: string;
  /** The lasting identity that owns stats, scores and friends. */
  readonly playerId: string;
  readonly name: string;
  readonly data: LobbyData;
}

/** Merges into data. A `null` deletes its key. */
export type DataPatch = Readonly<Record<string, Json | undefined>>;

export interface LobbyEvents {
  memberjoin: [member: Member];
  memberleave: [member: Member, reason: LeaveReason];
  /** A member's data, name or player id has changed. `changes` holds the keys of its data that did. */
  memberchange: [member: Member, changes: LobbyData];
  ownerchange: [ownerId: string];
  /** `changes` holds the keys that changed, with `null` for those deleted. */
  datachange: [changes: LobbyData];
  /** The visibility, the joinable flag, the size, the password or the bans have changed. */
  settingschange: [];
  /** The owner has published a new `state`. */
  statechange: [state: Value];
  /** Also for this member's own messages. */
  message: [message: LobbyMessage];
  /** The hub is out of reach. The seat is kept for a while, and direct links go on. */
  interrupt: [];
  /** The hub is back, and all that was missed has been announced. */
  resume: [];
  close: [reason: LobbyCloseReason];
}

/** A lobby that this member is in. When a change's promise resolves, the change shows here. */
export class Lobby extends Emitter<LobbyEvents> {
  readonly id: string;
  /** Eight characters for players to type or to share in a link. */
  readonly code: string;
  readonly topology: Topology;
  readonly p2p: P2P;
  readonly connections: Connections;
  readonly sync: Sync;
  private roster: readonly Member[] = [];

  /** @internal */
  constructor(
    /** @internal */ readonly replica: LobbyReplica,
    syncOptions: SyncOptions | undefined,
  ) {
    super(replica.runtime.report);
    this.code = replica.state.code;
    this.id = lobbyIdOf(this.code);
    this.topology = replica.state.topology;
    this.refreshMembers();
    this.p2p = new P2P(replica.mesh);
    this.connections = new Connections(replica.mesh, (op, memberId) => this.ask(op, memberId));
    this.sync = new Sync(openSyncPort(replica.mesh), syncOptions);
  }

  /** Everyone, this member included, in the same order for all. */
  get members(): readonly Member[] {
    return this.roster;
  }

  get ownerId(): string {
    return this.replica.state.ownerId;
  }

  get isOwner(): boolean {
    return this.ownerId === this.replica.selfId;
  }

  /** Written by the owner, and shown in lists. */
  get data(): LobbyData {
    return this.replica.state.data;
  }

  /** What the owner last gave `setState`, or `null`. Only members see it. */
  get state(): Value {
    return this.replica.state.blob;
  }

  /** The latest messages, oldest first, including those from before this member joined. */
  get messages(): readonly LobbyMessage[] {
    return this.replica.state.messages;
  }

  get maxMembers(): number {
    return this.replica.state.settings.maxMembers;
  }

  get visibility(): Visibility {
    return this.replica.state.settings.visibility;
  }

  get joinable(): boolean {
    return this.replica.state.settings.joinable;
  }

  get hasPassword(): boolean {
    return this.replica.state.settings.password !== null;
  }

  /** The ids of banned players. */
  get bans(): readonly string[] {
    return this.replica.state.settings.bans;
  }

  /** Why the lobby ended for this member, or `null` while it has not. */
  get closeReason(): LobbyCloseReason | null {
    return this.replica.closeReason;
  }

  /** The member with this id, if there is one. */
  member(id: string): Member | undefined {
    return this.roster.find((member) => member.id === id);
  }

  /** Owner only. */
  setData(patch: DataPatch): Promise<void> {
    return this.ask('data', patch);
  }

  /** Changes this member's own data. */
  setMemberData(patch: DataPatch): Promise<void> {
    return this.ask('memberData', patch);
  }

  /** Owner only. Publishes what a next owner needs to carry on, such as the score or a random seed. */
  setState(state: Value): Promise<void> {
    return this.ask('blob', state);
  }

  /** Sends to every member through the hub, in any topology. All see messages in one order. */
  sendMessage(data: Value): Promise<void> {
    return this.ask('message', data);
  }

  /** Owner only. */
  async setVisibility(visibility: Visibility): Promise<void> {
    requireVisibility(visibility, !this.replica.hubIsOwner);
    return this.ask('visibility', visibility);
  }

  /** Owner only. While it is false, only invited players and those with a reserved seat get in. */
  setJoinable(joinable: boolean): Promise<void> {
    return this.ask('joinable', joinable);
  }

  /** Owner only. */
  setMaxMembers(maxMembers: number): Promise<void> {
    return this.ask('maxMembers', maxMembers);
  }

  /** Owner only. `null` removes the password. */
  setPassword(password: string | null): Promise<void> {
    return this.ask('password', password);
  }

  /** Owner only. The member may join again. */
  kick(memberId: string): Promise<void> {
    return this.ask('kick', memberId);
  }

  /** Owner only. Removes the member, and keeps its player out. */
  ban(memberId: string): Promise<void> {
    return this.ask('ban', memberId);
  }

  /** Owner only. Takes an id from `bans`. */
  unban(playerId: string): Promise<void> {
    return this.ask('unban', playerId);
  }

  /** Owner only. */
  transferOwnership(memberId: string): Promise<void> {
    return this.ask('transfer', memberId);
  }

  /** Delivers the reliable packets already sent, then leaves. It never rejects, even over a dead link. */
  leave(): Promise<void> {
    return this.replica.leave();
  }

  /** @internal */
  refreshMembers(): void {
    const known = new Map(this.roster.map((member) => [member.id, member]));
    this.roster = this.replica.state.members.map(({ id, playerId, name, data }) =>
      Object.assign(known.get(id) ?? {}, { id, playerId, name, data }),
    );
  }

  /** @internal Shows a change at once. Returns what announces it, for when routes have followed. */
  takeChange(change: LobbyChange, previousOwnerId: string): () => void {
    const id = change.type === 'join' ? change.member.id : 'id' in change ? change.id : '';
    const known = this.member(id);
    const before = known && { ...known };
    if (id) this.refreshMembers();
    const after = this.member(id);
    return () => {
      if (change.type === 'data') this.emit('datachange', change.patch);
      else if (change.type === 'settings') this.emit('settingschange');
      else if (change.type === 'blob') this.emit('statechange', change.blob);
      else if (change.type === 'message') this.emit('message', change.message);
      else if (change.type === 'owner') {
        if (id !== previousOwnerId) this.emit('ownerchange', id);
      } else if (change.type === 'leave') {
        if (known) this.emit('memberleave', known, change.reason);
      } else if (after && before) {
        const changes = diffData(before.data, after.data);
        const renamed = before.name !== after.name || before.playerId !== after.playerId;
        if (changes || renamed) this.emit('memberchange', after, changes ?? {});
      } else if (after) this.emit('memberjoin', after);
    };
  }

  private async ask(op: string, value: unknown): Promise<void> {
    await this.replica.request(`lobby.${op}`, value);
  }
}

/** @internal */
export function requireVisibility(visibility: unknown, hasServer: boolean): void {
  if (visibility === 'friends' && !hasServer) throw needsServer('A lobby for friends');
}

/** @internal */
export const needsServer = (what: string): NetError =>
  new NetError('unsupported', `${what} needs a server. Use the hybrid or colyseus transport.`);
