import { colyseus } from 'scenelink/colyseus';
import { conformanceTests } from 'scenelink/testing';
import { servicesSuite } from '../services/suite.js';
import { SERVER_OPTIONS, realWorld } from '../services/worlds.js';
import { describeNeeding } from '../support/needs.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { REDIS, startRedis } from '../support/redis.js';
import { freePort, spawnServer } from '../support/server.js';
import { until } from '../support/until.js';
import { greetRaw } from './raw-client.js';
import { health, passPacket, useScene } from './scene.js';

const { definitions } = SERVER_OPTIONS;
const PASSWORD = 'p@ss word/redis';
const unavailable = expect.objectContaining({ code: 'service-unavailable' });

describeNeeding({ ...REDIS, ...POSTGRES }, 'two processes on Redis and PostgreSQL', () => {
  let redis, postgres, shared, a, b;
  const scene = useScene();

  const both = async (condition) => (await condition(a)) && condition(b);
  const whole = () =>
    until(() =>
      both(
        async (each) => (await health(each)).status === 'ok' && (await each.metric('scenelink_other_processes')) === 1,
      ),
    );

  beforeAll(async () => {
    [redis, postgres] = await Promise.all([startRedis({ password: PASSWORD }), startPostgres()]);
    shared = { redis: redis.url, database: postgres.url, ...SERVER_OPTIONS };
    const starts = await Promise.allSettled([spawnServer(shared), spawnServer(shared)]);
    [a, b] = starts.map(({ value }) => value);
    expect(starts.flatMap(({ reason }) => reason ?? [])).toEqual([]);
  });
  beforeEach(async () => {
    for (const each of [a, b]) if (each.process.ended) await each.start();
    await whole();
  });
  afterAll(async () => {
    for (const part of [a, b, redis, postgres]) await part?.close();
  });

  /** A lobby on `home`, whose second member came in by `other`. */
  async function matchOn(home, other, options) {
    const lobby = await scene.player(home, options).lobbies.create();
    return [lobby, await scene.player(other, options).lobbies.join(lobby.code)];
  }

  describe('with players who arrive at each in turn', () => {
    let turn = 0;
    for (const { name, run } of conformanceTests(() => colyseus({ url: [a, b][turn++ % 2].url }))) test(name, run);
  });

  // Friends and matchmaking run on two processes in ../social.
  describe('player services', () => servicesSuite(realWorld(() => [a.url, b.url])));

  test('they share the secret through the database', async () => {
    const raw = await greetRaw(a.url);
    const { token, playerId } = raw.welcome;
    expect(a.data).not.toBe(b.data);
    expect((await greetRaw(b.url, {}, { token })).welcome.playerId).toBe(playerId);
  });

  test('lists, codes and names lead to one lobby, whose packets take only its own process', async () => {
    const game = 'lists';
    const relayedByB = await b.metric('scenelink_relayed_packets_total');
    const lobbies = await matchOn(a, b, { game });
    await passPacket(...lobbies);
    expect(await scene.player(b, { game }).lobbies.list()).toMatchObject([{ code: lobbies[0].code, memberCount: 2 }]);
    expect(await b.metric('scenelink_relayed_packets_total')).toBe(relayedByB);
    const met = await Promise.all([a, b, a, b].map((each) => scene.player(each).lobbies.joinOrCreate('arena')));
    expect(new Set(met.map(({ code }) => code)).size).toBe(1);
  });

  test('matchmaking, presence and invitations cross between them', async () => {
    const [ada, bo] = [scene.player(a), scene.player(b)];
    const matches = await Promise.all([ada, bo].map((net) => net.matchmaking.findMatch({ profile: 'duel' })));
    expect(matches[0].code).toBe(matches[1].code);
    await ada.friends.request(bo.playerId);
    await bo.friends.accept(ada.playerId);
    await ada.friends.setPresence({ status: 'in the menu' });
    await until(async () => JSON.stringify(await bo.friends.list()).includes('in the menu'));
    const invited = new Promise((resolve) => bo.friends.on('invite', resolve));
    const lobby = await ada.lobbies.create({ visibility: 'private' });
    await ada.friends.invite(bo.playerId, lobby);
    expect((await bo.friends.join(await invited)).code).toBe(lobby.code);
  });

  test('killing one costs only its own lobbies, whose members are told, and no stored data', async () => {
    const [lost, kept] = [await matchOn(a, b), await matchOn(b, a)];
    const scorer = scene.player(a, { definitions, game: 'kill', name: 'Ada' });
    await scorer.leaderboards.submit('best', 42);
    const told = new Promise((resolve) => lost[1].on('close', resolve));
    await a.kill();
    expect(await told).toBe('server-lost');
    await passPacket(...kept);
    const reader = scene.player(b, { definitions, game: 'kill' });
    expect(await reader.leaderboards.top('best')).toMatchObject([{ name: 'Ada', score: 42 }]);
    await expect(reader.lobbies.join(lost[0].code)).rejects.toMatchObject({ code: 'lobby-not-found' });
  });

  test('a draining process sends its players to the other', async () => {
    const lobbies = await matchOn(a, b);
    const seeker = scene.player(a);
    await seeker.connect();
    const waiting = seeker.matchmaking.findMatch({ profile: 'duel', tag: 'drain' });
    const exited = a.kill('SIGTERM');
    await until(async () => (await b.metric('scenelink_other_processes')) === 0);
    const fresh = await scene.player(a).lobbies.create();
    const matched = await scene.player(b).matchmaking.findMatch({ profile: 'duel', tag: 'drain' });
    expect((await waiting).code).toBe(matched.code);
    await passPacket(...lobbies);
    for (const lobby of lobbies.reverse()) await lobby.leave();
    expect(await exited).toBe(0);
    await passPacket(fresh, await scene.player(b).lobbies.join(fresh.code));
  });

  test('newcomers spill over to a process that is much emptier', async () => {
    const seat = async (pinned) => {
      const request = {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ pinned }),
      };
      return (await (await fetch(`${a.url}/matchmake/joinOrCreate/scenelink`, request)).json()).publicAddress;
    };
    expect(await seat(false)).toBeUndefined();
    const crowd = await Promise.all(Array.from({ length: 100 }, () => greetRaw(a.url)));
    await until(async () => (await seat(false)) === new URL(b.url).host);
    expect(await seat(true)).toBeUndefined();
    const before = await b.metric('scenelink_lobbies');
    await scene.player(a).lobbies.create();
    expect(await b.metric('scenelink_lobbies')).toBe(before + 1);
    for (const { socket } of crowd) socket.close();
  });

  test.each([
    ['stops', 'stop', 'start'],
    ['goes silent', 'freeze', 'thaw'],
  ])('while Redis %s, matches go on and errors are clear; then it heals', async (game, fail, mend) => {
    const lobbies = await matchOn(a, b, { game });
    const seeker = scene.player(b, { game });
    let madeMeanwhile;
    await redis[fail]();
    try {
      await until(() => both(async (each) => (await each.metric('scenelink_other_processes')) === 0));
      expect(await health(b)).toMatchObject({ http: 200, status: 'degraded', redis: false, database: true });
      await expect(seeker.lobbies.list()).rejects.toEqual(unavailable);
      await expect(seeker.lobbies.join(lobbies[0].code)).rejects.toEqual(unavailable);
      madeMeanwhile = await scene.player(a, { game }).lobbies.create();
      await passPacket(...lobbies);
    } finally {
      await redis[mend]();
    }
    await whole();
    await until(async () => (await seeker.lobbies.list()).length === 2);
    await passPacket(madeMeanwhile, await seeker.lobbies.join(madeMeanwhile.code));
    await until(() => /Redis is out of reach[^]*Redis is back/.test(a.process.stderr));
  });

  test('while PostgreSQL is down, play goes on and errors are clear; then it heals', async () => {
    const options = { definitions, game: 'outage' };
    const [writer, reader] = [scene.player(a, options), scene.player(b, options)];
    await writer.leaderboards.submit('best', 1);
    await postgres.stop();
    try {
      await expect(reader.leaderboards.top('best')).rejects.toEqual(unavailable);
      // An answer is kept for a second.
      await until(async () => !(await health(a)).database);
      expect(await health(a)).toMatchObject({ http: 200, status: 'degraded' });
      await passPacket(...(await matchOn(a, b)));
    } finally {
      await postgres.start();
    }
    await whole();
    await writer.leaderboards.submit('best', 2);
    expect(await reader.leaderboards.top('best')).toMatchObject([{ score: 2 }]);
  });

  test('a process with another secret is ignored, and the log says why', async () => {
    const stranger = await scene.server({ redis: redis.url });
    await until(() => stranger.logs.some(({ msg }) => msg.includes('another secret')));
    expect([await stranger.metric('scenelink_other_processes'), await a.metric('scenelink_other_processes')]).toEqual([
      0, 1,
    ]);
  });

  test('a server does not start without its back ends, and says which is missing', async () => {
    const closed = `127.0.0.1:${await freePort()}`;
    const wrongPassword = redis.url.replace('redis@', 'wrong@');
    await expect(scene.server({ redis: wrongPassword })).rejects.toThrow(
      /Cannot use Redis at 127.0.0.1:\d+ \(WRONGPASS/,
    );
    await expect(scene.server({ database: `postgres://a:b@${closed}/c` })).rejects.toThrow(/"database".*ECONNREFUSED/);
  });

  test('their logs are JSON, without the password', () => {
    for (const { stderr } of [a.process, b.process]) {
      expect(stderr).not.toMatch(/p(@|%40)ss/);
      for (const line of stderr.trim().split('\n')) expect(JSON.parse(line)).toHaveProperty('msg');
    }
  });
});
