import type { Relation } from '../../protocol/social.js';

/** What one player has said of another. Two who each `wants` the other are friends, so requests may cross. */
export type Stance = 'wants' | 'blocks';

/** Both stances between a player and one other. */
export interface Tie {
  mine?: Stance;
  theirs?: Stance;
}

/** Keeps stances, apart for each game. No order of concurrent calls undoes a block or forges a friendship. */
export interface FriendshipStore {
  /** By the other player's id. */
  tiesOf(game: string, playerId: string): Promise<Map<string, Tie>>;
  /** Records that the player wants the other, unless the player already has a stance. */
  want(game: string, playerId: string, otherId: string): Promise<void>;
  /** Deletes the `wants` of both. */
  part(game: string, playerId: string, otherId: string): Promise<void>;
  /** Sets the player's stance to `blocks`, and deletes the other's `wants`. */
  block(game: string, playerId: string, otherId: string): Promise<void>;
  /** Deletes the player's `blocks`, and the other's `wants`. */
  unblock(game: string, playerId: string, otherId: string): Promise<void>;
  /** Moves all stances of and towards a guest to an account. Where both have one, a block wins. */
  merge(game: string, guestId: string, accountId: string): Promise<void>;
}

/** To a player who is blocked, their request looks like any that has no answer yet. */
export function relationOf({ mine, theirs }: Tie = {}): Relation {
  if (mine === 'blocks') return 'blocked';
  if (mine === 'wants') return theirs === 'wants' ? 'friend' : 'outgoing';
  return theirs === 'wants' ? 'incoming' : 'none';
}

export const idsIn = (ties: ReadonlyMap<string, Tie>, relation: Relation): string[] =>
  [...ties].filter(([, tie]) => relationOf(tie) === relation).map(([id]) => id);

/** The player ids of a player's friends. */
export async function friendsOf(store: FriendshipStore, game: string, playerId: string): Promise<string[]> {
  return idsIn(await store.tiesOf(game, playerId), 'friend');
}

/** Names one player of one game in maps and shared tables. */
export const playerKey = (game: string, playerId: string): string => JSON.stringify([game, playerId]);
