import { clearRange, distance, HALF_HEIGHT, HALF_WIDTH, MAX_SEATS, ROCKS, startOf } from '../src/rules/arena.ts';
import { readSettings } from '../src/rules/settings.ts';
import { FULL_HULL, IDLE, isBot, SHIP_RADIUS, stepShip } from '../src/rules/ship.ts';
import { resultOf } from '../src/rules/standings.ts';
import { NOBODY } from '../src/rules/stars.ts';
import { createTable } from './table.js';

const DT = 1 / 60;
const PAGE_LOAD_SECONDS = 0.2;
const shipState = (changes) => ({
  ...{ x: 0, y: 0, rotation: 0, vx: 0, vy: 0, hull: FULL_HULL, load: 0 },
  ...{ shield: 0, reload: 0, recharge: 0, respawn: 0 },
  ...changes,
});

function fly(ship, controls, seconds) {
  for (let tick = 0; tick < seconds / DT; tick++) stepShip(ship, { ...IDLE, ...controls }, DT);
  return ship;
}

/** On the host, puts a player's ship somewhere. */
function place(host, someone, pose) {
  const ship = host.match.ships.find(({ controllerId }) => controllerId === someone.id);
  Object.assign(ship.state, { vx: 0, vy: 0, shield: 0, ...pose });
  ship.teleport();
  return ship;
}

const phaseOf = ({ match }) => match.progress.phase;

describe('flight', () => {
  test('no course leads out of the arena or into a rock', () => {
    for (let course = 0; course < 2 * Math.PI; course += 0.3) {
      const ship = shipState();
      let nearest = Infinity;
      for (let tick = 0; tick < 240; tick++) {
        fly(ship, { moveX: Math.cos(course), moveY: Math.sin(course), dash: true }, DT);
        const gaps = ROCKS.map((rock) => distance(rock, ship) - rock.radius);
        gaps.push(HALF_WIDTH - Math.abs(ship.x), HALF_HEIGHT - Math.abs(ship.y));
        nearest = Math.min(nearest, ...gaps);
      }
      expect(nearest).toBeCloseTo(SHIP_RADIUS);
    }
  });

  test('a tail slows a ship, and controls beyond full throttle gain nothing', () => {
    const { x } = fly(shipState(), { moveX: 1 }, 1);
    expect(fly(shipState({ load: 5 }), { moveX: 1 }, 1).x).toBeLessThan(x * 0.8);
    expect(fly(shipState(), { moveX: 1000 }, 1).x).toBeCloseTo(x);
  });

  test('every seat starts in the clear, and a rock is cover', () => {
    for (let seat = 0; seat < MAX_SEATS; seat++) {
      for (const rock of ROCKS) expect(distance(rock, startOf(seat))).toBeGreaterThan(rock.radius + SHIP_RADIUS);
    }
    const [{ x, y, radius }] = ROCKS;
    expect(clearRange({ x: x - 100, y }, 0)).toBeCloseTo(100 - radius);
  });
});

test("another player's lobby data is made safe", () => {
  const settings = readSettings({ title: { a: 1 }, ships: 1e9, rounds: 'many', instant: 'yes' });
  expect(settings).toEqual({ mode: 'arena', title: 'Untitled', ships: MAX_SEATS, rounds: 1, instant: false });
});

describe('a match', () => {
  test('one visitor plays against bots within five seconds, and they play to a result', async () => {
    const table = createTable();
    const visitor = await table.host({ instant: true, ships: 5, rounds: 3 });
    await table.until(() => phaseOf(visitor) === 'play', 5);
    expect(visitor.match.ships.filter(isBot)).toHaveLength(4);
    await table.until(() => resultOf(visitor.lobby, 1), 210);
    const { standings } = resultOf(visitor.lobby, 1);
    expect(standings[0].memberId).toBeNull();
    expect(standings.filter(({ score, knockouts }) => score > 20 && knockouts > 0).length).toBeGreaterThanOrEqual(3);
  });

  test('starts when all are ready, and a rematch starts from nothing without waiting for ever', async () => {
    const table = createTable();
    const host = await table.host({ ships: 3 });
    const guest = await table.join(host);
    guest.match.setReady(true);
    await table.play(25);
    expect(phaseOf(guest)).toBe('warmup');
    host.match.setReady(true);
    await table.until(() => phaseOf(guest) === 'countdown', 1);
    await table.until(() => resultOf(guest.lobby, 1), 70);
    expect(resultOf(guest.lobby, 1).standings[0]).toMatchObject({ memberId: null, wins: 1 });

    guest.match.setReady(true);
    await table.play(15);
    expect(phaseOf(guest)).toBe('results');
    await table.until(() => phaseOf(guest) === 'countdown');
    await table.play(1);
    expect(guest.match.ships.map(({ state }) => state.score + state.wins)).toEqual([0, 0, 0]);
  });

  test('a star goes to one of two who reach it, and a hit shakes it off', async () => {
    const table = createTable();
    const host = await table.host();
    const rivals = [await table.join(host), await table.join(host)];
    rivals.forEach((rival, index) => place(host, rival, { x: index ? 30 : -30, y: 0 }));
    await table.play(1);
    const [star] = host.match.stars.all;
    const catcher = rivals.find(({ id }) => id === star.ownerId);
    const { seat } = catcher.match.ownShip.state;
    for (const { match } of table.players) expect(match.stars.all[0].state.carrier).toBe(seat);

    const loser = rivals.find((rival) => rival !== catcher);
    place(host, loser, { x: -560, y: 300 });
    const target = place(host, catcher, { x: 0, y: 0 });
    place(host, host, { x: -100, y: 0, rotation: 0 });
    host.controls = { fire: true };
    await table.until(() => target.state.hull < FULL_HULL);
    host.controls = {};
    await table.until(() => star.state.carrier === NOBODY, 1);
  });

  test('a shot hits what its pilot saw, although the target has moved on', async () => {
    const table = createTable({ link: { latencyMs: 100 } });
    const host = await table.host();
    const guest = await table.join(host);
    place(host, guest, { x: 300, y: 0, rotation: 0 });
    const target = place(host, host, { x: 560, y: -300 });
    await table.play(3);
    host.controls = { moveY: 1 };
    guest.controls = (_ship, [foe]) => ({ fire: Math.abs(foe.object.y) < 8 });
    await table.until(() => target.state.hull < FULL_HULL, 3);
    expect(target.state.y).toBeGreaterThan(3 * SHIP_RADIUS);
    await table.play(1);
    for (const { shots } of table.players) expect(shots).toEqual([guest.match.ownShip.state.seat]);
  });

  test('a player who is cut off earns nothing meanwhile', async () => {
    const table = createTable();
    const host = await table.host();
    const guest = await table.join(host);
    for (const { match } of table.players) match.setReady(true);
    await table.until(() => phaseOf(guest) === 'play');
    const { state } = place(host, guest, { x: 0, y: 0 });
    await table.until(() => state.points > 1);
    table.network.disconnect(guest.id);
    await table.play(3);
    const { points } = state;
    await table.play(3);
    expect(state.points).toBe(points);
    table.network.reconnect(guest.id);
    await table.until(() => state.points > points + 1);
  });

  describe.each(['hybrid', 'peerjs'])('over %s', (transport) => {
    async function startMatch(topology) {
      const table = createTable({ like: transport });
      const host = await table.host({ ships: 4 }, { topology });
      const guests = [await table.join(host), await table.join(host)];
      for (const { match } of table.players) match.setReady(true);
      await table.until(() => phaseOf(host) === 'play');
      table.players.forEach((someone, index) => place(host, someone, { x: 190 * (index - 1), y: 0, shield: 60 }));
      await table.play(10);
      return { table, host, guests };
    }

    test.each([
      ['closeTab', 'star-ownership-transition'],
      ['crash', 'fcm-ownership-transition'],
    ])('goes on with its points after the host is gone by %s, in a %s', async (how, topology) => {
      const { table, host, guests } = await startMatch(topology);
      const before = guests[0].match.ships.map(({ state }) => Math.floor(state.score));
      expect(Math.min(...before.slice(0, 3))).toBeGreaterThan(5);
      table.network[how](host.transport);
      table.remove(host);
      await table.until(() => guests.every(({ lobby }) => resultOf(lobby, 1)), 70);
      const { standings } = resultOf(guests[0].lobby, 1);
      expect(standings.map(({ seat }) => seat).sort()).toEqual([0, 1, 2, 3]);
      expect(standings.filter(({ memberId }) => memberId)).toHaveLength(2);
      for (const { seat, score } of standings) expect(score).toBeGreaterThanOrEqual(before[seat]);
    });

    test.each(['host', 'guest'])('gives a %s who reloads their ship back', async (who) => {
      const { table, host, guests } = await startMatch();
      const before = who === 'host' ? host : guests[0];
      const { seat, points } = before.match.ownShip.state;
      table.remove(before);
      const reloaded = table.network.reload(before.transport);
      await table.play(PAGE_LOAD_SECONDS);
      const after = await table.join(host, { transport: reloaded });
      await table.play(3);
      expect(after.match.ownShip.state.seat).toBe(seat);
      expect(after.match.ownShip.state.points).toBeGreaterThanOrEqual(Math.floor(points));
      for (const someone of table.players) expect([phaseOf(someone), someone.match.ships.length]).toEqual(['play', 4]);
    });
  });
});
