import { createBareLobby } from './support/bare-lobby.js';
import { FRAME_MS, MOBILE, entityOn, flat, objectOn, solid, startMatch, stepsOf } from './support/match.js';

const DEGREE = Math.PI / 180;
const wrap = (angle) => Math.atan2(Math.sin(angle), Math.cos(angle));

async function startWithShip(options, kindOptions, create = flat) {
  const match = await startMatch(2, (sync) => sync.define('ship', create, kindOptions), options);
  const [owner, viewer] = match.members;
  const ship = owner.kind.spawn();
  await match.play(1500);
  return { ...match, owner, viewer, ship, replica: objectOn(viewer, ship) };
}

test.each([
  ['a steady link', undefined],
  ['the mobile link', MOBILE],
])('on %s, a teleport with snapshots still buffered is never drawn in between', async (_name, link) => {
  const { play, ship, replica } = await startWithShip(link && { link });
  const move = (frame) => {
    ship.object.y += 2;
    if (frame % 61 !== 30) return;
    ship.object.x = 1000 - ship.object.x;
    ship.teleport();
  };
  expect(new Set(await play(20_000, move, () => replica.x))).toEqual(new Set([0, 1000]));
});

test('a spin of 720° never reverses', async () => {
  const { play, ship, replica } = await startWithShip();
  const spin = (frame) => (ship.object.rotation = wrap(Math.min(frame * 12, 720) * DEGREE));
  const turns = stepsOf(await play(2000, spin, () => replica.rotation)).map(wrap);
  expect(Math.min(...turns)).toBeGreaterThan(-1e-9);
  expect(turns.reduce((sum, turn) => sum + turn) / DEGREE).toBeCloseTo(720, 0);
});

test.each([
  [350, 10],
  [170, -170],
])('a turn from %i° to %i° goes the short way', async (from, to) => {
  const { play, ship, replica } = await startWithShip();
  ship.object.rotation = from * DEGREE;
  await play(500);
  ship.object.rotation = to * DEGREE;
  const turned = await play(500, null, () => wrap(replica.rotation - from * DEGREE) / DEGREE);
  expect(Math.min(...turned)).toBeGreaterThan(-0.2);
  expect(Math.max(...turned)).toBeLessThan(20.2);
  expect(turned.some((angle) => angle > 3 && angle < 17)).toBe(true);
  expect(turned.at(-1)).toBeCloseTo(20, 0);
});

test('a quaternion that flips its sign is the same rotation', async () => {
  const { play, ship, replica } = await startWithShip({}, { space: '3d' }, solid);
  const spin = (frame) => {
    const sign = frame % 2 ? 1 : -1;
    Object.assign(ship.object.quaternion, { y: sign * Math.sin(frame * 0.05), w: sign * Math.cos(frame * 0.05) });
  };
  const angles = await play(4000, spin, () => 2 * Math.atan2(replica.quaternion.y, replica.quaternion.w));
  for (const turn of stepsOf(angles.slice(20))) expect(wrap(turn)).toBeCloseTo(0.1, 1);
});

test.each([0, 1, 2])(
  'after 10 s of rest and %i frames, motion starts after the usual delay, evenly',
  async (frames) => {
    const { play, ship, replica } = await startWithShip();
    const move = () => (ship.object.x += 4);
    const usualGap = (await play(2000, move, () => ship.object.x - replica.x)).at(-1);
    await play(10_000 + frames * FRAME_MS);
    const path = await play(1000, move, () => replica.x);
    const steps = stepsOf(path);
    expect(Math.abs(ship.object.x - replica.x - usualGap)).toBeLessThan(1);
    expect(Math.min(...steps)).toBeGreaterThanOrEqual(0);
    expect(Math.max(...steps)).toBeLessThan(5.5);
    const start = steps.findIndex((step) => step > 0.05);
    expect(start).toBeLessThanOrEqual(usualGap / 4 + 1);
    for (const step of steps.slice(start + 6)) expect(step).toBeCloseTo(4, 0);
  },
);

test.each([
  ['sender', 3000],
  ['sender', -3000],
  ['viewer', 3000],
  ['viewer', -3000],
])("when the %s's clock steps by %i ms, the normal delay returns within 2 s", (who, stepMs) => {
  const lobby = createBareLobby();
  const members = { sender: lobby.join(), viewer: lobby.join() };
  const [ships] = Object.values(members).map(({ sync }) => sync.define('ship', flat));
  const ship = ships.spawn();
  const play = (ms) =>
    Array.from({ length: ms / FRAME_MS }, () => {
      ship.object.x = lobby.now;
      for (const member of Object.values(members)) member.update();
      lobby.advance(FRAME_MS);
      return ship.object.x - objectOn(members.viewer, ship)?.x;
    });
  const normal = play(5000).at(-1);
  members[who].clockStep = stepMs;
  play(2000);
  for (const delay of play(3000)) expect(Math.abs(delay - normal)).toBeLessThan(10);
});

test('frames that stop for 60 s leave nothing piled up, and the current pose shows on return', async () => {
  const { play, owner, viewer, ship, replica } = await startWithShip();
  const source = [...viewer.sync.session.sources.values()][0];
  let bullet;
  const move = (frame) => {
    ship.object.x += 2;
    if (frame % 6 !== 0) return;
    bullet?.despawn();
    bullet = owner.kind.spawn();
  };
  viewer.isPaused = true;
  const held = await play(60_000, move, () => source.waiting.length + viewer.sync.session.roster.records.size);
  expect(Math.max(...held)).toBeLessThan(12);
  viewer.isPaused = false;
  const gaps = await play(500, move, () => ship.object.x - replica.x);
  for (const gap of gaps) expect(Math.abs(gap - 10)).toBeLessThan(2);
});

test('an owner in a hidden tab is still followed, and still greets a newcomer', async () => {
  const { play, join, owner, ship, replica } = await startWithShip();
  owner.isPaused = true;
  ship.object.x = 77;
  const newcomer = await join();
  await play(2000);
  expect([replica.x, objectOn(newcomer, ship).x]).toEqual([77, 77]);
});

test('in an outage a replica runs on for 150 ms, stops, and finds its place afterwards', async () => {
  const { network, play, owner, viewer, ship, replica } = await startWithShip();
  const move = () => (ship.object.x += 5);
  await play(1000, move);
  const lastSent = ship.object.x;
  network.disconnect(owner.id, viewer.id);
  await play(600, move);
  expect(viewer.sync.stats.members[0].extrapolating).toBe(true);
  expect(replica.x - lastSent).toBeGreaterThan(25);
  expect(replica.x - lastSent).toBeLessThan(46);
  network.reconnect(owner.id, viewer.id);
  await play(1000);
  expect(replica.x).toBe(ship.object.x);
});

test.each([1e-3, 1e6, -1e11])('the world has no bounds: motion around %d', async (origin) => {
  const { play, ship, replica } = await startWithShip({ link: { ...MOBILE, duplicates: 0.1 } });
  await play(3000, (frame) => Object.assign(ship.object, { x: origin + frame * 3.3, y: -origin - frame }));
  await play(1500);
  expect(Math.abs(replica.x - ship.object.x)).toBeLessThanOrEqual(1 / 32);
  expect(Math.abs(replica.y - ship.object.y)).toBeLessThanOrEqual(1 / 32);
});

test.each([5, 60])('a send rate of %i is smooth too', async (sendRate) => {
  const { play, viewer, ship } = await startWithShip({ sync: { sendRate } });
  const { object } = entityOn(viewer, ship);
  const path = await play(
    4000,
    () => (ship.object.x += 3),
    () => object.x,
  );
  for (const step of stepsOf(path.slice(60))) expect(step).toBeCloseTo(3, 0);
});

test('a 1 MiB reliable packet does not starve sync on a narrow link', async () => {
  const { network, play, playUntil, owner, viewer, ship, replica } = await startWithShip();
  const freeAt = new Map();
  // 8 Mbit/s, with one queue for everything on a path.
  network.setLink(({ from, to, bytes, now }) => {
    freeAt.set(from + to, Math.max(now, freeAt.get(from + to) ?? 0) + bytes.length / 1000);
    return freeAt.get(from + to) - now + 30;
  });
  const move = () => (ship.object.x += 5);
  await play(2000, move);
  owner.lobby.p2p.send(viewer.id, new Uint8Array(1 << 20));
  const late = owner.kind.spawn();
  const frames = await playUntil(
    () => viewer.packets.length > 0,
    move,
    () => ({ gap: ship.object.x - replica.x, hasLate: !!objectOn(viewer, late) }),
  );
  expect(frames.length).toBeGreaterThan(60);
  expect(frames.findIndex(({ hasLate }) => hasLate) * FRAME_MS).toBeLessThan(200);
  expect(frames.at(-1).hasLate).toBe(true);
  expect((Math.max(...frames.map(({ gap }) => gap)) / 5) * FRAME_MS).toBeLessThan(200);
});
