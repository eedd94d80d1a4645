export type {
  Advert,
  AdvertOptions,
  Friend,
  FriendLobby,
  Invitation,
  Relation,
  Reservation,
  ReserveOptions,
  SearchOptions,
  TicketProperty,
} from '../../protocol/social.js';
export type { Friends, FriendsEvents } from './friends.js';
export type { Matchmaking, MatchmakingEvents, TicketOptions } from './matchmaking.js';
