import { record } from '../support/players.js';
import { TestStorage } from './storage.js';
import { simulatedWorld } from './worlds.js';

const world = simulatedWorld();
const { run, player, refusal } = world;
const onServer = async ({ playerId }) => run(player().stats.of(playerId));
const signIn = async (net) => (await run(net.identity.signIn(await world.ticket('ada'))), net);

function crash(net) {
  const settings = world.settingsOf(net);
  world.network.crash(settings.transport);
  world.forget(net);
  return world.player(settings, settings);
}

test('what is played while the server is down outlasts a crash, and arrives by itself', async () => {
  world.network.stopServer();
  const net = player();
  net.stats.add('kills', 10);
  expect(await run(net.leaderboards.submit('best', 7))).toEqual({ improved: true, rank: null, previousRank: null });
  await run(net.saves.write('slot', 'offline'));
  net.stats.add('kills');
  expect(await refusal(() => net.stats.flush())).toBe('server-unreachable');

  const again = crash(net);
  expect([again.stats.get('kills'), again.achievements.get('hunter').unlocked]).toEqual([11, true]);
  expect(await run(again.saves.list())).toMatchObject([{ name: 'slot', synced: false }]);
  world.network.startServer();
  await world.network.advance(30_000);
  expect(await onServer(net)).toMatchObject({ kills: 11 });
  expect(await run(player().leaderboards.top('best'))).toMatchObject([{ score: 7 }]);
  expect(await run(again.saves.list())).toMatchObject([{ synced: true }]);
});

test('a batch whose reply was lost counts once, though both the page and the server start again', async () => {
  const net = player();
  await run(net.connect());
  await world.network.advance(5000);
  world.network.setLink(({ to }) => (to === net.id ? null : 10));
  net.stats.add('kills', 3);
  net.stats.flush().catch(() => {});
  await world.network.advance(100);
  expect(await onServer(net)).toMatchObject({ kills: 3 });
  const again = crash(net);
  world.network.stopServer();
  world.network.startServer();
  await run(again.stats.flush());
  expect([again.stats.get('kills'), (await onServer(net)).kills]).toEqual([3, 3]);
});

test('of two tabs whose replies cross, the older reply does not stay', async () => {
  const slow = player();
  const fast = world.newTab(slow);
  await run(Promise.all([slow.stats.flush(), fast.stats.flush()]));
  await world.network.advance(5000);
  world.network.setLink(({ to }) => (to === slow.id ? 500 : 10));
  const flushing = slow.stats.flush();
  await world.network.advance(100);
  fast.stats.add('kills', 2);
  await run(Promise.all([fast.stats.flush(), flushing]));
  await world.network.advance(5000);
  expect([slow.stats.get('kills'), fast.stats.get('kills')]).toEqual([2, 2]);
});

test('a quarter of an hour of play without the server takes little room', async () => {
  world.network.stopServer();
  const storage = new TestStorage();
  const net = player({ storage });
  for (let second = 0; second < 900; second++) {
    net.stats.add('distance', 0.5);
    await world.network.advance(1000);
  }
  expect(storage.used).toBeLessThan(2000);
  world.network.startServer();
  await run(net.stats.flush());
  expect(await onServer(net)).toMatchObject({ distance: 450 });
});

test('more batches than one request holds all arrive', async () => {
  world.network.stopServer();
  let net = player();
  for (let load = 1; load <= 45; load++) {
    net.stats.add('kills');
    net.stats.set('level', load);
    net = await world.reload(net);
    await world.network.advance(10);
  }
  world.network.startServer();
  await run(net.stats.flush());
  expect(await onServer(net)).toMatchObject({ kills: 45, level: 45 });
});

test('a sign-in that the server no longer honours is lost, and the next one brings all back', async () => {
  const storage = new TestStorage();
  const net = await signIn(player({ storage }));
  net.stats.add('kills', 2);
  await run(net.close());
  const key = storage.keyEnding(':identity');
  storage.setItem(key, JSON.stringify({ ...JSON.parse(storage.getItem(key)), token: 'under.another secret' }));

  const again = world.newTab(net);
  const events = record(again.identity, 'lost');
  await run(again.connect());
  expect([events, again.identity.isSignedIn]).toEqual([[['lost']], false]);
  again.stats.add('kills');
  expect((await signIn(again)).stats.get('kills')).toBe(3);
});

test('signing out without the server is refused, unless what is unsent may be discarded', async () => {
  const storage = new TestStorage();
  const net = await signIn(player({ storage }));
  world.network.stopServer();
  net.stats.add('kills');
  await run(net.saves.write('diary', 'private'));
  expect(await refusal(() => net.identity.signOut())).toBe('server-unreachable');
  expect([net.identity.isSignedIn, net.stats.get('kills')]).toEqual([true, 1]);
  await run(net.identity.signOut({ discard: true }));
  expect([net.identity.isSignedIn, net.stats.get('kills'), storage.length]).toEqual([false, 0, 1]);
});

test('a ninth version in conflict stays on its device, holds up no other file, and goes once there is room', async () => {
  const devices = [];
  while (devices.length < 9) devices.push(await signIn(player()));
  world.network.stopServer();
  for (const [index, { saves }] of devices.entries()) await run(saves.write('slot', `${index}`));
  const last = devices.pop();
  await run(last.saves.write('then', 'another'));
  await run(last.close());
  world.network.startServer();
  for (const { saves } of devices) await run(saves.sync());

  const { saves } = world.newTab(last);
  expect(await refusal(() => saves.sync())).toBe('limit-reached');
  expect(await run(saves.list())).toMatchObject([{ synced: false }, { name: 'then', synced: true }]);
  expect(await run(devices[0].saves.versions('slot'))).toHaveLength(8);
  await run(devices[0].saves.resolve('slot', 'chosen'));
  await run(devices[0].saves.sync());
  expect(await run(saves.versions('slot'))).toHaveLength(2);
  expect(world.errors.splice(0).filter(({ code }) => code !== 'limit-reached')).toEqual([]);
});
