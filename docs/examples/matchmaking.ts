import { NetError, createNet, type Lobby, type Reservation } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';

declare function startMatch(lobby: Lobby): void;
declare function show(text: string): void;

const net = createNet({ transport: hybrid({ url: 'http://localhost:2567' }) });

// #region ticket
try {
  const lobby = await net.matchmaking.findMatch({
    profile: 'ranked',
    players: 4,
    properties: { skill: { value: 1200, range: 50, widenPerSecond: 10, maxRange: 400 } },
  });
  startMatch(lobby);
} catch (error) {
  if (error instanceof NetError && error.code === 'ticket-expired') show('Nobody is around. Try again?');
  else throw error;
}
// #endregion

// #region party
const party = await net.lobbies.create({ topology: 'connectionless', visibility: 'friends' });

// Every member listens, and the owner alone issues the ticket.
net.matchmaking.on('match', (lobby) => startMatch(lobby));
if (party.isOwner) await net.matchmaking.findMatch({ profile: 'squads', players: 8, minPlayers: 6, party });
// #endregion

// #region advert
const wanted = { profile: 'co-op', tag: 'europe', ranges: { level: { min: 10, max: 20 } } };
let lobby = await net.matchmaking.searchAndJoin(wanted);
if (!lobby) {
  lobby = await net.lobbies.create({ maxMembers: 4 });
  await net.matchmaking.advertise(lobby, { profile: 'co-op', tag: 'europe', properties: { level: 14 } });
}
// #endregion

// #region reserve
const [advert] = await net.matchmaking.search({ ...wanted, freeSeats: party.members.length });
if (advert) {
  const playerIds = party.members.map((member) => member.id);
  await party.setData({ reservation: await net.matchmaking.reserve(advert, { playerIds }) });
}

// Each member, once the party's data holds the reservation:
await net.matchmaking.claim(party.data.reservation as Reservation);
// #endregion
