import { Emitter } from '../../core/emitter.js';
import { NetError, requireArgument } from '../../core/errors.js';
import { encodeValue, requireValue, sameValue } from '../../core/values.js';
import { mergeData, type LobbyData } from '../../protocol/lobby-state.js';
import {
  MAX_PRESENCE_BYTES,
  type Appearance,
  type Friend,
  type FriendsUpdate,
  type Invitation,
  type Relation,
} from '../../protocol/social.js';
import type { JoinOptions } from '../lobbies.js';
import type { Lobby } from '../lobby.js';
import type { ServiceContext } from '../service-context.js';
import { askIn } from './ask.js';

/** What `net.friends` emits. What happened while the connection was down is emitted when it returns. */
export interface FriendsEvents {
  /** A player's relation, name, online state, presence or lobby changed. At first, once for each known player. */
  change: [friend: Friend, previous: Friend | undefined];
  /** A player asks to be friends. Answer with `accept`, `remove` or `block`. */
  request: [friend: Friend];
  /** A friend invites this player to a lobby. */
  invite: [invitation: Invitation];
}

/** Friends, their presence and their invitations. The player shows as online from the first call or listener on. */
export class Friends extends Emitter<FriendsEvents> {
  private readonly known = new Map<string, Friend>();
  private readonly seenInvitations = new Set<string>();
  private readonly appearance: Appearance = { presence: {}, hidden: false };
  private started = false;

  /** @internal */
  constructor(private readonly context: ServiceContext) {
    super(context.runtime.report);
    context.on('online', () => this.started && this.watch());
    context.onPush<FriendsUpdate>('friends', (update) => this.receive(update));
  }

  /** The players in one relation to this one, by name: friends by default. */
  list(relation: Exclude<Relation, 'none'> = 'friend'): Promise<Friend[]> {
    return this.ask('list', relation);
  }

  /** Asks a player to be friends. If they have asked too, the two are friends at once. */
  async request(playerId: string): Promise<void> {
    await this.ask('request', playerId);
  }

  /** Accepts a player's request. Rejects with `friend-request-not-found` if there is none. */
  async accept(playerId: string): Promise<void> {
    await this.ask('accept', playerId);
  }

  /** Ends a friendship, declines a request, or takes one back. */
  async remove(playerId: string): Promise<void> {
    await this.ask('remove', playerId);
  }

  /** Ends any friendship with a player and hides their requests. They are not told of the block. */
  async block(playerId: string): Promise<void> {
    await this.ask('block', playerId);
  }

  /** Lifts a block. The friendship does not come back. */
  async unblock(playerId: string): Promise<void> {
    await this.ask('unblock', playerId);
  }

  /** Tells friends what the player is doing, in 1 KiB at most. It merges, and `null` deletes a key. */
  async setPresence(patch: LobbyData): Promise<void> {
    requireValue(patch, 'The presence', false);
    requireArgument(typeof patch === 'object' && !Array.isArray(patch), 'The presence must be an object.');
    const presence = mergeData(this.appearance.presence, patch);
    if (encodeValue(presence).length > MAX_PRESENCE_BYTES) {
      throw new NetError('too-large', `The presence may take ${MAX_PRESENCE_BYTES} bytes at most.`);
    }
    this.appearance.presence = presence;
    await this.ask('appear', this.appearance);
  }

  /** Makes the player look offline. As the first use of `net.friends`, it never shows them online at all. */
  async setHidden(hidden: boolean): Promise<void> {
    requireArgument(typeof hidden === 'boolean', 'Pass true or false.');
    this.appearance.hidden = hidden;
    await this.ask('appear', this.appearance);
  }

  /** Invites a friend to a lobby that this member is in. For five minutes it lets them past visibility and password. */
  async invite(playerId: string, lobby: Lobby): Promise<void> {
    this.onSubscribe();
    await askIn(this.context, lobby, 'friends.invite', playerId);
  }

  /** The invitations that still stand, oldest first. */
  invitations(): Promise<Invitation[]> {
    return this.ask('invitations');
  }

  /** Accepts an invitation or, given a friend or their player id, joins the lobby that they are in. */
  async join(target: Invitation | Friend | string, options?: JoinOptions): Promise<Lobby> {
    const { playerId = target, id } = Object(target) as Partial<Invitation>;
    return this.context.join(await this.ask('join', { playerId, id }), options);
  }

  /** @internal */
  protected override onSubscribe(): void {
    if (!this.started) this.watch();
    this.started = true;
  }

  private ask<Result>(op: string, args?: unknown): Promise<Result> {
    this.onSubscribe();
    return this.context.request(`friends.${op}`, args);
  }

  private watch(): void {
    // The next connection tries again, and the game's own calls report what is wrong.
    this.context.request('friends.watch', this.appearance).catch(() => {});
  }

  private receive({ all, friends = [], invitations = [] }: FriendsUpdate): void {
    const gone = new Map(all ? this.known : []);
    for (const friend of friends) gone.delete(friend.playerId);
    for (const friend of gone.values()) {
      friends.push({ ...friend, relation: 'none', online: false, presence: {}, lobby: null });
    }
    for (const friend of friends) {
      const previous = this.known.get(friend.playerId);
      if (friend.relation === 'none') this.known.delete(friend.playerId);
      else this.known.set(friend.playerId, friend);
      if (!sameValue(friend, previous)) this.emit('change', friend, previous);
      if (friend.relation === 'incoming' && previous?.relation !== 'incoming') this.emit('request', friend);
    }
    for (const invitation of invitations) {
      if (!this.seenInvitations.has(invitation.id)) this.emit('invite', invitation);
      this.seenInvitations.add(invitation.id);
    }
  }
}
