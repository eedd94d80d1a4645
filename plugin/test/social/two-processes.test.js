import { describeNeeding } from '../support/needs.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { REDIS, startRedis } from '../support/redis.js';
import { spawnServer } from '../support/server.js';
import { until } from '../support/until.js';
import { friendsSuite } from './friends-suite.js';
import { matchmakingSuite } from './matchmaking-suite.js';
import { befriend, ended, issue, lastSeen } from './support.js';
import { ISSUER, realWorld, transportTo } from './worlds.js';

describeNeeding({ ...REDIS, ...POSTGRES }, 'two processes on Redis and PostgreSQL', () => {
  let redis, postgres, a, b;
  const untilEachKnows = (others, servers = [a, b]) =>
    Promise.all(servers.map((each) => until(async () => (await each.metric('scenelink_other_processes')) === others)));

  beforeAll(async () => {
    [redis, postgres] = await Promise.all([startRedis(), startPostgres()]);
    const shared = { redis: redis.url, database: postgres.url, signIn: ISSUER };
    a = await spawnServer(shared);
    b = await spawnServer(shared);
  });
  beforeEach(() => untilEachKnows(1));
  afterAll(async () => {
    for (const part of [a, b, redis, postgres]) await part?.close();
  });
  const world = realWorld(() => [a.url, b.url]);
  const playerOn = (server) => world.player({ transport: transportTo(server.url) });

  describe('friends', () => friendsSuite(world));
  describe('matchmaking', () => matchmakingSuite(world));

  test('when one is killed its players go offline, friendships stay, and the other takes its queues', async () => {
    const [ada, bo] = [await playerOn(a), await playerOn(b)];
    const seen = lastSeen(bo, ada);
    await befriend(world, ada, bo);
    await until(() => seen()?.online);
    // Queues are spread by a hash, so of twelve the killed process all but surely has some.
    const tags = [...'abcdefghijkl'];
    const tickets = [];
    for (const tag of tags) tickets.push(issue(await playerOn(b), { tag }));
    await a.kill();
    try {
      for (const tag of tags) tickets.push(issue(await playerOn(b), { tag }));
      await until(() => ended(...tickets) && !seen().online);
      const ids = tickets.map(({ lobby }) => lobby.id);
      expect(ids.slice(tags.length)).toEqual(ids.slice(0, tags.length));
      expect(await bo.friends.list()).toMatchObject([{ playerId: ada.playerId, online: false }]);
    } finally {
      await a.start();
    }
    await until(() => seen().online);
  });

  test('while Redis is down errors are clear; then presence returns and waiting tickets meet', async () => {
    const [ada, bo] = [await playerOn(a), await playerOn(b)];
    const seen = lastSeen(bo, ada);
    await befriend(world, ada, bo);
    const lobby = await ada.lobbies.create();
    let tickets;
    await redis.stop();
    try {
      await untilEachKnows(0);
      expect(await world.refusal(bo.matchmaking.search({ profile: 'duel' }))).toBe('service-unavailable');
      expect(await world.refusal(ada.friends.invite(bo.playerId, lobby))).toBe('service-unavailable');
      expect(await world.refusal(bo.friends.join(ada.playerId))).toBe('service-unavailable');
      await ada.friends.setPresence({ level: 2 });
      tickets = [issue(ada), issue(bo)];
    } finally {
      await redis.start();
    }
    await until(() => ended(...tickets) && seen().presence.level === 2);
    expect(tickets[0].lobby.id).toBe(tickets[1].lobby.id);
  });

  test('while PostgreSQL is down friends fail clearly and tickets go on; then it heals', async () => {
    const [ada, bo] = [await playerOn(a), await playerOn(b)];
    await befriend(world, ada, bo);
    await postgres.stop();
    try {
      expect(await world.refusal(ada.friends.remove(bo.playerId))).toBe('service-unavailable');
      const [first, second] = await Promise.all([ada, bo].map((net) => net.matchmaking.findMatch({ profile: 'duel' })));
      expect(first.id).toBe(second.id);
    } finally {
      await postgres.start();
    }
    expect(await until(() => bo.friends.list().catch(() => null))).toMatchObject([{ playerId: ada.playerId }]);
  });
});
