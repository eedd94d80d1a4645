import * as v from 'valibot';
import { NetError, describeError, requireArgument } from '../../core/errors.js';
import { findValueFault } from '../../core/values.js';
import type { LobbyData } from '../../protocol/lobby-state.js';
import { MAX_PRESENCE_BYTES, type Appearance, type Relation } from '../../protocol/social.js';
import type { Hub } from '../hub.js';
import { requireSeat } from '../lobby-requests.js';
import { codeSchema, idSchema, requireSize } from '../schemas.js';
import type { Session } from '../session.js';
import { idsIn, playerKey, relationOf, type FriendshipStore, type Tie } from './friendship-store.js';
import { Invitations } from './invitations.js';
import {
  MAX_BLOCKS,
  MAX_FRIENDS,
  MAX_INCOMING_REQUESTS,
  MAX_OUTGOING_REQUESTS,
  RATES,
  createLimiter,
} from './limits.js';
import { createPlayerFinder } from './player-finder.js';
import { Presence } from './presence.js';
import { Rosters, type NameLookup } from './rosters.js';
import { playerIdSchema } from './schemas.js';

type Ties = ReadonlyMap<string, Tie>;

/** A change to the tie between the caller and one other player. */
interface Change {
  readonly game: string;
  readonly playerId: string;
  readonly otherId: string;
  readonly relation: Relation;
  readonly ties: Ties;
}

const isPresence = (input: unknown): boolean =>
  typeof input === 'object' && input !== null && !Array.isArray(input) && !findValueFault(input, false);
const appearanceSchema = v.object({ presence: v.custom<LobbyData>(isPresence), hidden: v.boolean() });

function requireRoom(ties: Ties, relations: Relation[], limit: number, problem: string): void {
  if (relations.flatMap((relation) => idsIn(ties, relation)).length >= limit)
    throw new NetError('limit-reached', problem);
}

function requireFriend(ties: Ties, playerId: string): void {
  if (relationOf(ties.get(playerId)) === 'friend') return;
  throw new NetError('not-a-friend', 'That player is not your friend. Send a request first.');
}

export function serveFriends(hub: Hub, store: FriendshipStore, namesOf: NameLookup): void {
  const presence = new Presence(hub);
  const invitations = new Invitations(hub);
  const rosters = new Rosters(hub, store, namesOf, presence, invitations);
  const isPlayer = createPlayerFinder(hub, namesOf);
  const chargeCall = createLimiter(hub, RATES.friendCalls, 'calls to net.friends');
  const chargeRequest = createLimiter(hub, RATES.friendRequests, 'friend requests');
  const chargeInvitation = createLimiter(hub, RATES.invitations, 'invitations');
  const chargeApproach = createLimiter(hub, RATES.approaches, 'requests and invitations to this player');
  const chargeWatch = createLimiter(hub, RATES.watches, 'reconnections');
  const queues = new Map<string, Promise<unknown>>();

  function unavailable(error: unknown): never {
    if (error instanceof NetError) throw error;
    hub.runtime.log('error', `Friendships could not be read or written: ${describeError(error)}`);
    throw new NetError('service-unavailable', "The server cannot reach its players' records. Try again shortly.");
  }

  /** Runs one player's calls in the order they were made, each with the ties as they then are. */
  function withTies<Result>(
    session: Session,
    work: (ties: Ties, playerId: string) => Result,
  ): Promise<Awaited<Result>> {
    const { game, playerId } = session;
    const key = playerKey(game, playerId);
    chargeCall(key);
    const result = (queues.get(key) ?? Promise.resolve())
      .then(async () => work(await store.tiesOf(game, playerId), playerId))
      .catch(unavailable);
    const release = (): unknown => queues.get(key) === last && queues.delete(key);
    const last = result.then(release, release);
    queues.set(key, last);
    return result as Promise<Awaited<Result>>;
  }

  /** `apply` returns false if there was nothing to do. */
  function handleChange(op: string, apply: (change: Change) => Promise<false | void>): void {
    hub.handle(`friends.${op}`, playerIdSchema, (session, otherId) =>
      withTies(session, async (ties, playerId) => {
        requireArgument(otherId !== playerId, 'Name a player other than yourself.');
        const { game } = session;
        const outcome = await apply({ game, playerId, otherId, ties, relation: relationOf(ties.get(otherId)) });
        if (outcome !== false) rosters.announce(game, [playerId, otherId]);
      }),
    );
  }

  async function requireKnown({ game, otherId, relation }: Change): Promise<void> {
    if (relation !== 'none' || (await isPlayer(game, otherId))) return;
    throw new NetError('player-not-found', 'No player has this id. Use a playerId, not a member id.');
  }

  function want({ game, playerId, otherId, ties }: Change): Promise<void> {
    requireRoom(
      ties,
      ['friend', 'outgoing'],
      MAX_FRIENDS,
      `You have ${MAX_FRIENDS} friends and requests. Remove one first.`,
    );
    return store.want(game, playerId, otherId);
  }

  handleChange('request', async (change) => {
    const { game, playerId, otherId, ties, relation } = change;
    if (relation === 'friend' || relation === 'outgoing') return false;
    if (relation === 'incoming') return want(change);
    if (relation === 'blocked')
      throw new NetError('player-blocked', 'You have blocked this player. Unblock them first.');
    requireRoom(
      ties,
      ['outgoing'],
      MAX_OUTGOING_REQUESTS,
      `${MAX_OUTGOING_REQUESTS} of your requests await an answer. Remove one first.`,
    );
    chargeApproach(playerKey(game, playerId) + otherId);
    chargeRequest(playerKey(game, playerId));
    await requireKnown(change);
    // Waits until the caller's name is stored, as the other player's process reads it from there.
    await namesOf(game, [playerId]);
    const theirs = await store.tiesOf(game, otherId);
    requireRoom(
      theirs,
      ['incoming'],
      MAX_INCOMING_REQUESTS,
      'That player has too many requests. Ask them to send you one.',
    );
    return want(change);
  });

  handleChange('accept', async (change) => {
    if (change.relation === 'friend') return false;
    if (change.relation === 'incoming') return want(change);
    throw new NetError(
      'friend-request-not-found',
      'That player has not asked to be friends, or has taken the request back.',
    );
  });

  handleChange('remove', async ({ game, playerId, otherId, relation }) =>
    relation === 'none' || relation === 'blocked' ? false : store.part(game, playerId, otherId),
  );

  handleChange('block', async (change) => {
    if (change.relation === 'blocked') return false;
    requireRoom(change.ties, ['blocked'], MAX_BLOCKS, `You have blocked ${MAX_BLOCKS} players. Unblock one first.`);
    await requireKnown(change);
    return store.block(change.game, change.playerId, change.otherId);
  });

  handleChange('unblock', async ({ game, playerId, otherId, relation }) =>
    relation === 'blocked' ? store.unblock(game, playerId, otherId) : false,
  );

  function appear(session: Session, appearance: Appearance): void {
    requireSize(appearance.presence, MAX_PRESENCE_BYTES, 'The presence');
    presence.set(session, appearance);
  }

  hub.handle('friends.appear', appearanceSchema, appear);

  hub.handle('friends.watch', appearanceSchema, (session, appearance) => {
    appear(session, appearance);
    chargeWatch(session.id);
    rosters.watch(session);
  });

  hub.handle('friends.list', v.picklist(['friend', 'incoming', 'outgoing', 'blocked']), (session, relation) =>
    withTies(session, async (ties) => {
      const ids = idsIn(ties, relation);
      if (ids.length === 0) return [];
      const names = await namesOf(session.game, ids);
      return ids
        .map((id) => presence.describe(session, id, relation, names.get(id)))
        .sort((a, b) => a.name.localeCompare(b.name, 'en') || (a.playerId < b.playerId ? -1 : 1));
    }),
  );

  hub.handle('friends.invite', v.object({ code: codeSchema, value: playerIdSchema }), (session, { code, value }) =>
    withTies(session, (ties, playerId) => {
      hub.cluster.requireHealthy();
      const seat = requireSeat(hub, session, code);
      requireFriend(ties, value);
      chargeApproach(playerKey(session.game, playerId) + value);
      chargeInvitation(playerKey(session.game, playerId));
      invitations.add(seat, value);
    }),
  );

  hub.handle('friends.invitations', v.unknown(), (session) =>
    withTies(session, async (ties) => {
      await hub.cluster.settle();
      return invitations.of(session, ties);
    }),
  );

  hub.handle('friends.join', v.object({ playerId: playerIdSchema, id: v.optional(idSchema) }), (session, target) =>
    withTies(session, async (ties) => {
      requireFriend(ties, target.playerId);
      await hub.cluster.settle();
      if (target.id !== undefined) return invitations.accept(session, target.playerId, target.id);
      const code = presence.whereIs(session, target.playerId)?.code;
      if (code) return code;
      throw new NetError(
        'friend-not-in-lobby',
        'That friend is in no lobby that is open to friends. Ask for an invitation.',
      );
    }),
  );

  hub.lobbies.isFriendOfMember = (session, lobby) =>
    withTies(session, (ties) => {
      const toMembers = lobby.state.members.map(({ playerId }) => ties.get(playerId));
      return (
        toMembers.some((tie) => relationOf(tie) === 'friend') && !toMembers.some((tie) => tie?.theirs === 'blocks')
      );
    });
}
