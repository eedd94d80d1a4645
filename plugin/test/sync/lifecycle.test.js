import { createNet } from 'scenelink';
import { netError, record } from '../support/players.js';
import { MOBILE, entityOn, flat, objectOn, solid, startMatch } from './support/match.js';

const defineShip = (sync) => sync.define('ship', flat);
const ids = ({ sync }) => [...sync.entities.keys()].sort();

test.each([
  ['star', 'hybrid'],
  ['fcm', 'hybrid'],
  ['star-ownership-transition', 'colyseus'],
  ['fcm-ownership-transition', 'peerjs'],
])('in a %s over %s everyone sees every entity, a late joiner too', async (topology, like) => {
  const { members, play, join, errors } = await startMatch(3, defineShip, { lobby: { topology }, like, link: MOBILE });
  const ships = members.map(({ kind }) => kind.spawn());
  await play(1000, (frame) => ships.forEach(({ object }, index) => (object.x = frame + index * 100)));
  await join();
  await play(4000);
  for (const member of members) {
    expect(ships.map((ship) => objectOn(member, ship).x)).toEqual([59, 159, 259]);
    expect(ships.map((ship) => entityOn(member, ship).ownerId)).toEqual(members.slice(0, 3).map(({ id }) => id));
  }
  ships[1].despawn();
  await play(2000);
  for (const member of members) expect(ids(member)).toEqual([ships[0].id, ships[2].id]);
  expect(errors()).toEqual([]);
});

test('a replica first appears at the pose of the update after spawn, with its arguments', async () => {
  const { members, play } = await startMatch(2, (sync) => sync.define('ship', (_, args) => ({ ...flat(), args })));
  const first = [];
  members[1].kind.on('spawn', ({ object }) => first.push({ ...object }));
  const args = { skin: 'ice', seed: Uint8Array.of(1, 2) };
  members[0].kind.spawn(args).object.x = 500;
  args.skin = 'changed later';
  await play(500);
  expect(first).toEqual([{ ...flat(), x: 500, args: { skin: 'ice', seed: Uint8Array.of(1, 2) } }]);
});

test('an entity that lives for one frame is still seen, and its object destroyed', async () => {
  const destroyed = [];
  const define = (sync) => sync.define('spark', flat, { destroy: (object) => destroyed.push(object) });
  const { members, play } = await startMatch(2, define);
  const events = record(members[1].sync, 'spawn', 'despawn');
  const spark = members[0].kind.spawn();
  await play(17);
  spark.despawn();
  spark.despawn();
  await play(500);
  expect(events.map(([name, , reason]) => [name, reason])).toEqual(
    [['spawn'], ['despawn', 'despawned']].map(([a, b]) => [a, b]),
  );
  expect(destroyed).toHaveLength(2);
  expect(() => spark.teleport()).toThrow(netError('entity-gone'));
});

test('a replica flies its whole way before it despawns, and cells are reused without a trace', async () => {
  const { members, play } = await startMatch(2, (sync) => sync.define('shot', (_, y) => ({ ...flat(), y })));
  const [owner, viewer] = members;
  const ends = [];
  viewer.kind.on('despawn', ({ object }) => ends.push(object.x));
  const lanes = new Map();
  const fly = (frame) => {
    for (const shot of owner.kind.entities.values()) if ((shot.object.x += 10) > 300) shot.despawn();
    lanes.set(owner.kind.spawn(frame * 50).id, frame * 50);
  };
  const strays = await play(6000, fly, () =>
    [...viewer.kind.entities.values()].filter(({ id, object }) => object.y !== lanes.get(id)),
  );
  expect(strays.flat()).toEqual([]);
  expect(ends.length).toBeGreaterThan(300);
  expect(Math.min(...ends)).toBeGreaterThan(285);
  expect(Math.max(...ends)).toBeLessThan(321);
});

test('3,000 entities reach a late joiner over a lossy link', async () => {
  const define = (sync) => sync.define('box', solid, { space: '3d' });
  const { members, play, join } = await startMatch(1, define, { link: { latencyMs: 30, loss: 0.1 } });
  const boxes = Array.from({ length: 3000 }, () => members[0].kind.spawn());
  const scatter = (frame) =>
    frame % 3 ||
    boxes.forEach(({ object }, index) => (object.position.x = ((index + 1) * (frame + 7) * 7919) % 10_007));
  await play(100, scatter);
  const viewer = await join();
  await play(500, scatter);
  await play(2500);
  expect(boxes.filter((box) => objectOn(viewer, box)?.position.x !== box.object.position.x)).toHaveLength(0);
});

test('an entity whose kind is not defined waits, is reported once, and then appears where it now is', async () => {
  const { members, play, join } = await startMatch(1, defineShip);
  const ship = members[0].kind.spawn();
  const late = await join({ define: null });
  await play(5000, () => ship.object.x++);
  await play(500);
  expect(late.errors).toEqual([netError('unknown-kind')]);
  expect(late.errors[0].message).toContain("'ship'");
  expect(late.sync.stats).toMatchObject({ replicas: 0, waiting: 1 });
  defineShip(late.sync);
  await play(17);
  expect(objectOn(late, ship).x).toBe(300);
});

test('a kind that is defined differently is reported, and the other kinds go on', async () => {
  const define = (options) => (sync) => [defineShip(sync), sync.define('rock', flat, options)];
  const { members, play, join } = await startMatch(1, define());
  const [ship] = members[0].kind.map((kind) => kind.spawn());
  const late = await join({ define: define({ state: { size: { type: 'number' } } }) });
  await play(2000);
  expect(late.errors).toEqual([netError('kind-mismatch')]);
  expect(ids(late)).toEqual([ship.id]);
});

test.each([NaN, Infinity, undefined, 1e300])('a pose of %s is reported once and never spreads', async (bad) => {
  const { members, play } = await startMatch(2, defineShip);
  const [owner, viewer] = members;
  const [ship, other, stillborn] = [0, 1, 2].map(() => owner.kind.spawn());
  ship.object.x = 10;
  stillborn.object.y = bad;
  await play(500);
  ship.object.x = bad;
  other.object.x = 20;
  expect(new Set(await play(1000, null, () => objectOn(viewer, ship).x))).toEqual(new Set([10]));
  expect(objectOn(viewer, other).x).toBe(20);
  expect(objectOn(viewer, stillborn)).toBeUndefined();
  expect(owner.errors).toEqual([netError('invalid-pose'), netError('invalid-pose')]);
  ship.object.x = stillborn.object.y = 30;
  await play(500);
  expect([objectOn(viewer, ship).x, objectOn(viewer, stillborn).y]).toEqual([30, 30]);
});

test("a game's throwing functions are reported, and sync goes on", async () => {
  const create = (entity, isCursed) => {
    if (isCursed && !entity.isMine) throw new Error('No texture');
    return flat();
  };
  const { members, play } = await startMatch(2, (sync) => sync.define('ship', create));
  const [owner, viewer] = members;
  viewer.kind.on('spawn', () => JSON.parse('{'));
  owner.kind.spawn(true);
  const ship = owner.kind.spawn(false);
  await play(500);
  ship.object.x = 5;
  await play(500);
  expect(viewer.errors).toEqual([netError('listener-threw'), netError('listener-threw')]);
  expect(objectOn(viewer, ship).x).toBe(5);
});

test('a reload leaves no ghost, and leaving removes everything', async () => {
  const { members, play, reload, settle } = await startMatch(2, defineShip);
  const hosts = members[0].kind.spawn();
  members[1].kind.spawn();
  await play(500);
  const reloaded = await reload(members[1]);
  const fresh = reloaded.kind.spawn();
  await play(2000);
  for (const member of [members[0], reloaded]) expect(ids(member)).toEqual([hosts.id, fresh.id]);
  const events = record(reloaded.sync, 'despawn');
  await settle(reloaded.lobby.leave());
  expect(events.map(([, , reason]) => reason)).toEqual(['closed', 'closed']);
  expect(() => reloaded.kind.spawn()).toThrow(netError('closed'));
});

test('what was spawned and despawned while a member was cut off reaches them afterwards', async () => {
  const { network, members, play } = await startMatch(2, defineShip);
  const [owner, viewer] = members;
  const [kept, dropped] = [owner.kind.spawn(), owner.kind.spawn()];
  await play(500);
  network.disconnect(viewer.id);
  dropped.despawn();
  const added = owner.kind.spawn();
  await play(3000, () => (added.object.x = ++kept.object.x));
  network.reconnect(viewer.id);
  await play(6000);
  expect(ids(viewer)).toEqual([kept.id, added.id]);
  expect([objectOn(viewer, kept).x, objectOn(viewer, added).x]).toEqual([180, 180]);
});

test('mistakes are refused with a code', async () => {
  const { network, members, play } = await startMatch(2, defineShip);
  const [{ sync, kind }, viewer] = members;
  const invalid = netError('invalid-argument');
  expect(() => defineShip(sync)).toThrow(invalid);
  expect(() => sync.define('', flat)).toThrow(invalid);
  expect(() => sync.define('a', flat, { space: '4d' })).toThrow(invalid);
  expect(() => sync.define('b', flat, { state: { hp: { type: 'int' } } })).toThrow(invalid);
  expect(() => sync.define('c', async () => flat()).spawn()).toThrow(invalid);
  expect(() => kind.spawn('x'.repeat(20_000))).toThrow(netError('too-large'));
  expect(() => createNet({ transport: network.transport(), sync: { sendRate: 0 } })).toThrow(invalid);
  const ship = kind.spawn();
  await play(500);
  expect(ids(viewer)).toEqual([ship.id]);
  for (const verb of ['despawn', 'teleport', 'send']) {
    expect(() => entityOn(viewer, ship)[verb]('hit')).toThrow(netError('not-owner'));
  }
  const quiet = await startMatch(1, defineShip, { lobby: { topology: 'connectionless' } });
  expect(() => quiet.members[0].kind.spawn()).toThrow(netError('unsupported'));
});
