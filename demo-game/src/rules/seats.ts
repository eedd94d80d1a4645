import type { Lobby } from 'scenelink';
import { cheapest, MAX_SEATS, startOf } from './arena.js';
import type { Match } from './match.js';
import { isBot, type ShipState } from './ship.js';

/** On the host: false while a member is connecting, reloading or cut off. */
export const isInTouch = (lobby: Lobby, memberId: string): boolean =>
  memberId === lobby.ownerId || lobby.connections.get(memberId)?.state === 'connected';

/** On the host: gives each member a ship, and fills up to `wanted` ships with bots. */
export function fillSeats(match: Match, wanted: number): void {
  const { lobby } = match;
  const seats = Array.from({ length: MAX_SEATS }, (_, seat) => seat);
  const spawn = (state: Partial<ShipState>, controller?: string): void => {
    const seat = state.seat ?? seats.find((free) => !match.shipAt(free));
    if (seat === undefined) return;
    match.shipKind.spawn(undefined, { controller, state: { ...startOf(seat), ...state, seat } });
  };

  for (const { id } of lobby.members) {
    if (!isInTouch(lobby, id) || match.ships.some((ship) => ship.controllerId === id)) continue;
    const bots = match.ships.filter(isBot);
    const own = bots.find(({ state }) => state.pilot === id);
    const replaced = own ?? (match.ships.length >= wanted ? cheapest(bots, ({ state }) => state.score) : undefined);
    replaced?.despawn();
    spawn(own ? own.state : { seat: replaced?.state.seat, pilot: id, shield: 2 }, id);
  }

  if (match.ships.length < wanted) spawn({});
  // A bot that flies for a player who left stays until the match is over.
  else if (match.ships.length > wanted && match.isWaiting) match.ships.findLast(isBot)?.despawn();
}
