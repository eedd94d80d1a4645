import { befriend, ended, issue, lastSeen, record } from './support.js';
import { simulatedWorld } from './worlds.js';

const world = simulatedWorld();
const { run, until, refusal } = world;
const advance = (ms) => world.network.advance(ms);

test('what happened while a connection was down is emitted when it returns, once', async () => {
  const [ada, bo, cy, di] = await world.players('Ada', 'Bo', 'Cy', 'Di');
  const [requests, invitations] = [record(ada.friends, 'request'), record(ada.friends, 'invite')];
  const [seenBo, seenDi] = [lastSeen(ada, bo), lastSeen(ada, di)];
  for (const friend of [bo, di]) await befriend(world, ada, friend);
  await until(() => seenDi()?.online);
  world.network.disconnect(ada.id);
  await advance(20_000);
  expect(await run(bo.friends.list())).toMatchObject([{ online: false }]);
  await run(cy.friends.request(ada.playerId));
  await run(di.friends.remove(ada.playerId));
  await run(bo.friends.setPresence({ level: 2 }));
  await run(bo.friends.invite(ada.playerId, await run(bo.lobbies.create())));
  world.network.reconnect(ada.id);
  await until(() => seenBo().presence.level === 2);
  await advance(5000);
  expect([requests, invitations, seenDi()]).toMatchObject([[{ name: 'Cy' }], [{ name: 'Bo' }], { relation: 'none' }]);
  expect(await run(bo.friends.list())).toMatchObject([{ online: true }]);
});

test('presence and hiding are as they were after a restart of the server', async () => {
  const [ada, bo] = await world.players('Ada', 'Bo');
  await befriend(world, ada, bo);
  await run(ada.friends.setPresence({ level: 2 }));
  await run(bo.friends.setHidden(true));
  await advance(1000);
  const changes = record(ada.friends, 'change');
  world.network.stopServer();
  await advance(1000);
  world.network.startServer();
  await advance(20_000);
  expect(await run(bo.friends.list())).toMatchObject([{ online: true, presence: { level: 2 } }]);
  expect(changes).toEqual([]);
});

test('an invitation ends after five minutes', async () => {
  const [ada, bo] = await world.players('Ada', 'Bo');
  await befriend(world, ada, bo);
  await run(ada.friends.invite(bo.playerId, await run(ada.lobbies.create())));
  await advance(295_000);
  const [invitation] = await run(bo.friends.invitations());
  await advance(5000);
  expect(await refusal(bo.friends.join(invitation))).toBe('invitation-expired');
});

test('a ticket keeps its waiting time through a restart of the server', async () => {
  const [ada] = await world.players('Ada');
  const ticket = issue(ada, { timeoutMs: 40_000 });
  await advance(20_000);
  world.network.stopServer();
  await advance(3000);
  world.network.startServer();
  await advance(16_000);
  expect(ticket).toEqual({});
  await advance(2000);
  expect(ticket).toEqual({ error: 'ticket-expired' });
});

test('a ticket is not matched while its player cannot be reached, and is when they return', async () => {
  const [ada, bo] = await world.players('Ada', 'Bo');
  const away = issue(ada);
  await advance(1000);
  world.network.disconnect(ada.id);
  await advance(6000);
  const here = issue(bo);
  await advance(6000);
  expect([away, here]).toEqual([{}, {}]);
  world.network.reconnect(ada.id);
  await until(() => ended(away, here));
  expect(away.lobby.id).toBe(here.lobby.id);
});

test('a ticket that is cancelled offline rejects at once, and is not matched later', async () => {
  const [ada, bo] = await world.players('Ada', 'Bo');
  const ticket = issue(ada);
  await advance(1000);
  world.network.disconnect(ada.id);
  void ada.matchmaking.cancel();
  await advance(1);
  expect(ticket).toEqual({ error: 'ticket-cancelled' });
  await advance(8000);
  world.network.reconnect(ada.id);
  await until(() => ada.isConnected);
  await advance(1000);
  expect(await refusal(bo.matchmaking.findMatch({ profile: 'duel', timeoutMs: 10_000 }))).toBe('ticket-expired');
});

test('a ticket ends with a clear error if the server stays away', async () => {
  const [ada] = await world.players('Ada');
  const ticket = issue(ada, { timeoutMs: 5000 });
  await advance(1000);
  world.network.stopServer();
  await until(() => ended(ticket));
  expect(ticket).toEqual({ error: 'server-unreachable' });
});

test('of many tickets issued in one frame, as by impatient clicks, only the last stands', async () => {
  const [ada, bo] = await world.players('Ada', 'Bo');
  const other = issue(bo);
  await advance(1000);
  const tickets = Array.from({ length: 5 }, () => issue(ada));
  await until(() => ended(other, ...tickets));
  expect(tickets.map(({ lobby, error }) => error ?? lobby.id)).toEqual([
    ...Array(4).fill('ticket-cancelled'),
    other.lobby.id,
  ]);
});
