import type { LobbyInfo } from './hub-messages.js';
import type { LobbyData, Topology, Visibility } from './lobby-state.js';

export const DEFAULT_TICKET_MS = 60_000;
export const MAX_PRESENCE_BYTES = 1024;

/** How another player stands to this one. `incoming` and `outgoing` are requests that await an answer. */
export type Relation = 'friend' | 'incoming' | 'outgoing' | 'blocked' | 'none';

/** What friends see of a lobby. It never holds the code. */
export interface FriendLobby {
  readonly memberCount: number;
  readonly maxMembers: number;
  /** True if the lobby takes new members and has a free seat. */
  readonly joinable: boolean;
  readonly hasPassword: boolean;
}

/** Another player, as this one may see them. Only a `friend` is ever online, or has a presence or a lobby. */
export interface Friend {
  readonly playerId: string;
  readonly name: string;
  readonly relation: Relation;
  readonly online: boolean;
  /** What their game gave to `setPresence`. */
  readonly presence: LobbyData;
  /** The `public` or `friends` lobby that they joined last, if they run this version of the game. */
  readonly lobby: FriendLobby | null;
}

/** A friend's invitation to a lobby. Accept it with `net.friends.join(invitation)`. */
export interface Invitation {
  readonly id: string;
  /** Who invites. */
  readonly playerId: string;
  readonly name: string;
  /** Milliseconds since 1970, on the server's clock. */
  readonly expiresAt: number;
}

/** What a page tells the server about itself, on each connection and at each change. */
export interface Appearance {
  presence: LobbyData;
  hidden: boolean;
}

/** With `all`, whoever is not among `friends` has become a stranger. */
export interface FriendsUpdate {
  all?: boolean;
  friends?: Friend[];
  invitations?: Invitation[];
}

/** The queue in which adverts, searches and tickets meet. */
export interface MatchQueue {
  /** The kind of match, such as `'ranked'`. */
  profile: string;
  /** Divides a profile, for example by region or map. It must be equal, and is `''` by default. */
  tag?: string;
}

/** How to advertise a lobby. */
export interface AdvertOptions extends MatchQueue {
  /** Up to 16 numbers that searches and tickets compare. */
  properties?: Readonly<Record<string, number>>;
  /** How long the advert stands: 5 minutes by default, and an hour at most. */
  ttlMs?: number;
}

/** An advertised lobby. */
export interface Advert extends LobbyInfo {
  readonly profile: string;
  readonly tag: string;
  readonly properties: Readonly<Record<string, number>>;
}

/** Which adverts to find. */
export interface SearchOptions extends MatchQueue {
  /** Inclusive bounds on properties. An advert that lacks one of them is left out. */
  ranges?: Readonly<Record<string, { min?: number; max?: number }>>;
  /** Only joinable lobbies with at least this many free seats: 1 by default. With 0, every lobby. */
  freeSeats?: number;
  /** How many to skip. */
  offset?: number;
  /** 50 by default, and 100 at most. */
  limit?: number;
}

/** Which seats to reserve. */
export interface ReserveOptions {
  /** Member ids or player ids. By default, this member alone. */
  playerIds?: readonly string[];
  /** How long the seats are held: 30 seconds by default. At most a minute, or an hour for the lobby's owner. */
  ttlMs?: number;
}

/** Seats that are held in a lobby. It is plain JSON, to be passed on to the players that it names. */
export type Reservation = {
  readonly code: string;
  readonly playerIds: readonly string[];
  /** Milliseconds since 1970, on the server's clock. */
  readonly expiresAt: number;
};

/** One number of a ticket, and how far from it the others' may lie. */
export interface TicketProperty {
  value: number;
  /** The distance accepted at first: 0 by default. */
  range?: number;
  /** How much the range grows for each second of waiting: 0 by default. */
  widenPerSecond?: number;
  /** Where the range stops growing. */
  maxRange?: number;
}

/** The match that a ticket asks for. */
export interface TicketTerms extends MatchQueue {
  /** Up to 16. A plain number must be met exactly. */
  properties?: Readonly<Record<string, number | TicketProperty>>;
  /** The size of a full match: 2 by default. */
  players?: number;
  /** The size that will do after `fillMs`. By default, only a full match does. */
  minPlayers?: number;
  /** How long to hold out for a full match: 10 seconds by default. */
  fillMs?: number;
  /** When the ticket expires: after a minute by default, and an hour at most. */
  timeoutMs?: number;
  /** For a lobby that the match makes, which is `private` by default. The ticket that it is built around decides. */
  lobby?: { topology?: Topology; visibility?: Visibility; data?: LobbyData };
}

/** Sent again and again while a ticket waits. The reply is the lobby's code, or `null` for "ask again". */
export interface TicketPoll {
  /** Rises with each ticket of a page. */
  serial: number;
  /** Lets another process, or a restarted one, carry on where the last left off. */
  waitedMs: number;
  terms: TicketTerms;
}

/** Tells a member where their party's owner has gone. It may come more than once for one ticket. */
export interface Summons {
  ticket: string;
  code: string;
}
