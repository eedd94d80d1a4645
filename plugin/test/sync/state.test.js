import { netError, record } from '../support/players.js';
import { MOBILE, entityOn, flat, objectOn, startMatch, stepsOf } from './support/match.js';

const state = {
  health: { type: 'number', precision: 1, default: 100 },
  fuel: { type: 'number', precision: 0.1, smooth: true },
  shield: { type: 'boolean' },
  label: { type: 'string' },
  mood: { type: 'enum', values: ['calm', 'angry'] },
};

async function startWithShip(options) {
  const match = await startMatch(2, (sync) => sync.define('ship', flat, { state, scale: false }), options);
  const ship = match.members[0].kind.spawn(undefined, { state: { label: 'Ада 🚀' } });
  await match.play(2000);
  return { ...match, ship, replica: entityOn(match.members[1], ship) };
}

describe('properties', () => {
  test('start at their defaults, follow the owner, and reach a late joiner', async () => {
    const { play, join, ship, replica } = await startWithShip({ link: MOBILE });
    expect(replica.state).toEqual({ health: 100, fuel: 0, shield: false, label: 'Ада 🚀', mood: 'calm' });
    const changes = record(replica, 'change');
    Object.assign(ship.state, { health: 41.6, fuel: 0.5, shield: true, label: '', mood: 'angry' });
    const late = await join();
    await play(3000);
    const expected = { health: 42, fuel: 0.5, shield: true, label: '', mood: 'angry' };
    expect([replica.state, entityOn(late, ship).state]).toEqual([expected, expected]);
    expect(changes.map(([, ...change]) => change).sort()).toEqual([
      ['health', 42, 100],
      ['label', '', 'Ада 🚀'],
      ['mood', 'angry', 'calm'],
      ['shield', true, false],
    ]);
  });

  test('a smooth one glides with the pose, and a stepped one shows only values that it had', async () => {
    const { play, ship, replica } = await startWithShip();
    const move = (frame) => {
      ship.state.fuel = ship.object.x = frame;
      ship.state.health = frame < 60 ? 100 : 0;
    };
    const frames = await play(2000, move, () => ({ ...replica.state, x: replica.object.x }));
    for (const { fuel, x } of frames) expect(fuel).toBeCloseTo(x, 1);
    expect(new Set(frames.map(({ health }) => health))).toEqual(new Set([100, 0]));
  });

  test('changes and messages come when the replica is where they happened', async () => {
    const { play, ship, replica } = await startWithShip();
    const heardAt = {};
    replica.on('change', (name) => (heardAt[name] = replica.object.x));
    replica.on('message', (name, { power }) => (heardAt[name + power] = replica.object.x));
    await play(2000, (frame) => {
      ship.object.x = frame;
      if (frame !== 61) return;
      Object.assign(ship.state, { shield: true, label: 'hit' });
      ship.send('boom', { power: 3 });
    });
    expect(Object.keys(heardAt).sort()).toEqual(['boom3', 'label', 'shield']);
    for (const x of Object.values(heardAt)) expect(x).toBeGreaterThanOrEqual(61);
    for (const x of Object.values(heardAt)) expect(x).toBeLessThan(64.1);
  });

  test('messages arrive once and in order on a bad link, and the last words come before the despawn', async () => {
    const { play, ship, replica } = await startWithShip({ link: { ...MOBILE, loss: 0.2, duplicates: 0.2 } });
    const events = record(replica, 'message', 'despawn');
    await play(1000, (frame) => ship.send('count', frame));
    ship.state.health = 0;
    ship.send('bye');
    ship.despawn();
    await play(5000);
    const counted = Array.from({ length: 60 }, (_, frame) => ['message', 'count', frame]);
    expect(events).toEqual([...counted, ['message', 'bye', undefined], ['despawn', 'despawned']]);
    expect(replica.state.health).toBe(0);
  });

  test.each([
    ['health', NaN],
    ['mood', 'sad'],
    ['label', 'x'.repeat(2000)],
    ['shield', 1],
  ])('a bad value of %s is reported once, and the rest goes on', async (name, value) => {
    const { play, members, ship, replica } = await startWithShip();
    const before = { ...replica.state };
    ship.state[name] = value;
    ship.object.x = 9;
    await play(1000);
    expect(members[0].errors).toEqual([netError('invalid-field')]);
    expect([replica.state, replica.object.x]).toEqual([before, 9]);
  });

  test('scale is synced only where the kind asks', async () => {
    const create = () => ({ ...flat(), scaleX: 1, scaleY: 1 });
    const define = (sync) => [sync.define('a', create, { scale: true }), sync.define('b', create)];
    const { members, play } = await startMatch(2, define);
    const entities = members[0].kind.map((kind) => kind.spawn());
    await play(500);
    for (const { object } of entities) object.scaleX = -2.5;
    await play(500);
    expect(entities.map((entity) => objectOn(members[1], entity).scaleX)).toEqual([-2.5, 1]);
  });
});

describe('parents', () => {
  const worldX = (object) => object.x + (object.parent ? worldX(object.parent) : 0);

  async function startWithCrate() {
    const match = await startMatch(2, (sync) => sync.define('thing', flat, { parent: true }));
    const [crate, truck] = [0, 1].map(() => match.members[0].kind.spawn());
    crate.object.x = 520;
    truck.object.x = 500;
    await match.play(1000);
    return { ...match, crate, truck, replica: objectOn(match.members[1], crate) };
  }

  test('an object that moves into a container at x = 500 and out again stays still', async () => {
    const { play, members, crate, truck, replica } = await startWithCrate();
    Object.assign(crate.object, { parent: truck.object, x: 20 });
    const seen = await play(1000, null, () => worldX(replica));
    expect(replica.parent).toBe(objectOn(members[1], truck));
    Object.assign(crate.object, { parent: null, x: 520 });
    seen.push(...(await play(1000, null, () => worldX(replica))));
    expect(new Set(seen)).toEqual(new Set([520]));
    expect(replica.parent).toBeNull();
  });

  test('a child keeps its parent in new hands, and outlives it', async () => {
    const { play, settle, members, crate, truck, replica } = await startWithCrate();
    Object.assign(crate.object, { parent: truck.object, x: 20 });
    await settle(crate.transfer(members[1].id));
    replica.x = 30;
    await play(1000);
    expect(crate.object).toMatchObject({ x: 30, parent: truck.object });
    truck.despawn();
    await play(1000);
    replica.x = 7;
    await play(1000);
    for (const object of [crate.object, replica]) expect(object).toMatchObject({ x: 7, parent: null });
  });

  test('a child rides its parent rigidly, also for a late joiner', async () => {
    const { play, join, crate, truck, replica } = await startWithCrate();
    Object.assign(crate.object, { parent: truck.object, x: 20 });
    await play(500);
    const late = await join();
    const path = await play(
      1000,
      () => (truck.object.x += 3),
      () => worldX(replica),
    );
    for (const step of stepsOf(path.slice(20))) expect(step).toBeCloseTo(3, 1);
    expect(objectOn(late, crate)).toMatchObject({ x: 20, parent: objectOn(late, truck) });
  });
});

describe('adoption', () => {
  function defineDoors(sync, member) {
    const doors = sync.define('door', null, { state: { open: { type: 'boolean' } }, allowRequest: true });
    member.doors = ['north', 'south'].map((key) => doors.adopt(flat(), { key }));
    return doors;
  }

  test('an existing object becomes an entity, which the others make from its arguments', async () => {
    const { members, play } = await startMatch(2, (sync) => sync.define('ship', (_, skin) => ({ ...flat(), skin })));
    const object = { ...flat(), x: 7 };
    const ship = members[1].kind.adopt(object, { args: 'red' });
    await play(500);
    expect(ship.object).toBe(object);
    expect(objectOn(members[0], ship)).toMatchObject({ x: 7, skin: 'red' });
    expect(() => members[1].kind.adopt(object)).toThrow(netError('invalid-argument'));
  });

  test("level objects are the host's, and a late joiner's own copies take on their fate", async () => {
    const { members, play, join, errors } = await startMatch(2, defineDoors);
    const [north, south] = members[0].doors;
    expect(members.map(({ doors }) => doors[0].isMine)).toEqual([true, false]);
    north.state.open = true;
    north.object.x = 64;
    south.despawn();
    await play(500);
    await join();
    await play(1000);
    for (const { doors } of members) {
      expect(doors[0]).toMatchObject({ object: { x: 64 }, state: { open: true } });
      expect(doors[1].isSpawned).toBe(false);
    }
    expect(errors()).toEqual([]);
  });

  test('a late joiner learns who has taken a level object, and it outlives them', async () => {
    const { members, play, join, settle, crash } = await startMatch(2, defineDoors);
    await play(500);
    await settle(members[1].doors[0].request());
    members[1].doors[0].object.x = 30;
    const late = await join();
    await play(1000);
    expect(late.doors[0]).toMatchObject({ ownerId: members[1].id, object: { x: 30 } });
    crash(members[1]);
    await play(40_000);
    for (const { doors } of [members[0], late])
      expect(doors[0]).toMatchObject({ ownerId: members[0].id, object: { x: 30 } });
  });

  test.each(['star', 'star-ownership-transition'])(
    "in a %s, level objects keep their fate over the host's reload",
    async (topology) => {
      const { members, play, reload } = await startMatch(2, defineDoors, { lobby: { topology } });
      members[0].doors[0].state.open = true;
      members[0].doors[1].despawn();
      await play(500);
      const reloaded = await reload(members[0]);
      await play(4000);
      for (const { doors } of [members[1], reloaded]) {
        expect([doors[0].state.open, doors[1].isSpawned]).toEqual([true, false]);
      }
    },
  );
});
