import type { Hub } from '../hub.js';
import { Adverts } from './adverts.js';
import { serveFriends } from './friend-requests.js';
import type { FriendshipStore } from './friendship-store.js';
import { Matchmaker } from './matchmaker.js';
import { serveReservations } from './reservations.js';
import type { NameLookup } from './rosters.js';
import { Seating } from './seating.js';
import { TicketDesk } from './ticket-desk.js';

export { friendsOf, type FriendshipStore } from './friendship-store.js';
export { MemoryFriendships } from './memory-friendships.js';
export type { NameLookup } from './rosters.js';

/** Makes a hub serve friends and matchmaking. */
export function installSocial(hub: Hub, friendships: FriendshipStore, namesOf: NameLookup): void {
  serveFriends(hub, friendships, namesOf);
  const adverts = new Adverts(hub);
  serveReservations(hub, adverts);
  new Matchmaker(hub, adverts, new Seating(hub, adverts, new TicketDesk(hub)));
}
