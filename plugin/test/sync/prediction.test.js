import { netError, record } from '../support/players.js';
import { FRAME_MS, MOBILE, entityOn, objectOn, solid, startMatch, stepsOf } from './support/match.js';
import { SPEED, defineShooter } from './support/shooter.js';

const STEP = SPEED / 60;

async function startShooter({ count = 3, kindOptions, ...options } = {}) {
  const match = await startMatch(count, (sync, member) => defineShooter(sync, member, kindOptions), options);
  const [host, , player] = match.members;
  const avatar = host.kind.players.spawn(undefined, { controller: player.id });
  await match.play(3000);
  return { ...match, host, player, avatar };
}

/** Whoever owns the target flies it in a circle at 300 px/s, and the player fires at its replica twice a second. */
function hunt({ members, network, player }, target) {
  let frame = 0;
  for (const member of members) member.targetId = target.id;
  /** For each shot, whether the player had lately seen only a guess of the target, for want of snapshots. */
  const guesses = [];
  let guessedAt = -Infinity;
  const before = () => {
    for (const member of members) {
      const entity = entityOn(member, target);
      const angle = network.now / 1000;
      if (entity?.isMine) Object.assign(entity.object, { x: 300 * Math.cos(angle), y: 300 * Math.sin(angle) });
    }
    const fire = ++frame % 30 === 0;
    if (player.sync.stats.members.some(({ extrapolating }) => extrapolating)) guessedAt = network.now;
    if (fire) guesses.push(network.now - guessedAt < 200);
    const seen = objectOn(player, target);
    // The controls are read once this frame's replicas have moved.
    player.controls = {
      dx: frame % 80 < 40 ? 1 : -1,
      fire: fire && !!seen,
      get aimX() {
        return seen?.x;
      },
      get aimY() {
        return seen?.y;
      },
    };
  };
  return { before, guesses };
}

describe.each([1, 2, 3])('on the mobile link, seed %i', (seed) => {
  test('a predicted player answers input in the same frame', async () => {
    const { play, player, avatar, errors } = await startShooter({ link: MOBILE, seed });
    const object = objectOn(player, avatar);
    for (const dx of [1, -1, 1, -1]) {
      const start = object.x;
      player.controls.dx = dx;
      await play(FRAME_MS);
      expect((object.x - start) * dx).toBeGreaterThan(0);
      await play(300);
      player.controls.dx = 0;
      await play(700);
    }
    expect(errors()).toEqual([]);
  });

  test('loss causes no correction, and the player ends where the host says', async () => {
    const { play, player, avatar, members } = await startShooter({ link: MOBILE, seed });
    player.controls.dx = 1;
    const path = await play(10_000, null, () => objectOn(player, avatar).x);
    for (const step of stepsOf(path)) expect(Math.abs(step - STEP)).toBeLessThan(STEP * 0.06);
    player.controls.dx = 0;
    await play(2000);
    expect(Math.abs(avatar.state.x - 10 * SPEED)).toBeLessThan(3 * STEP);
    expect(entityOn(player, avatar).state).toEqual(avatar.state);
    for (const member of members) expect(objectOn(member, avatar).x).toBeCloseTo(avatar.state.x, 1);
  });

  test.each([
    ['the host', 0],
    ['a third member', 1],
  ])('the player hits a target that %s moves', async (_who, index) => {
    const match = await startShooter({ link: MOBILE, seed });
    const { before, guesses } = hunt(match, match.members[index].kind.targets.spawn());
    await match.play(28_200, before);
    match.player.controls = {};
    await match.play(1000);
    expect(match.host.shots).toHaveLength(guesses.length);
    const shots = match.host.shots.map((shot, index) => ({ ...shot, wasGuess: guesses[index] })).slice(-40);
    expect(shots.filter(({ isHit, wasGuess }) => !isHit && !wasGuess)).toEqual([]);
    expect(shots.filter(({ isHit }) => isHit).length).toBeGreaterThanOrEqual(36);
    expect(shots.filter(({ missWithoutRewind }) => missWithoutRewind < 8).length).toBeLessThan(shots.length * 0.1);
  });

  test.each(['leaves', 'crashes'])('prediction and aim go on after the host %s', async (how) => {
    const match = await startShooter({ link: MOBILE, seed });
    const { play, playUntil, host, player, avatar, members } = match;
    const { before } = hunt(match, host.kind.drones.spawn());
    await play(3000, before);
    const entity = entityOn(player, avatar);
    const events = record(entity, 'despawn');
    if (how === 'crashes') match.crash(host);
    else void host.lobby.leave();
    const path = await playUntil(
      () => entity.ownerId !== host.id,
      before,
      () => entity.object.x,
    );
    path.push(...(await play(4000, before, () => entity.object.x)));
    expect(Math.max(...stepsOf(path).map(Math.abs))).toBeLessThan(STEP * 3);

    const heir = members.find(({ id }) => id === player.lobby.ownerId);
    expect(heir).toBe(members[1]);
    heir.shots.length = 0;
    await play(10_000, before);
    expect(heir.shots.length).toBeGreaterThanOrEqual(19);
    expect(heir.shots.filter(({ isHit }) => !isHit).length).toBeLessThanOrEqual(1);
    expect(heir.shots.filter(({ missWithoutRewind }) => missWithoutRewind < 8)).toEqual([]);
    player.controls = {};
    await play(2000);
    expect(entity.state).toEqual(entityOn(heir, avatar).state);
    expect(events).toEqual([]);
    expect(match.errors()).toEqual([]);
  });
});

test('a push by the host is smoothed, and a teleport is not', async () => {
  const { play, player, avatar } = await startShooter();
  const watch = () => objectOn(player, avatar).x;
  avatar.state.x = 60;
  const pushed = await play(2000, null, watch);
  expect(pushed.at(-1)).toBeCloseTo(60);
  expect(Math.max(...stepsOf(pushed))).toBeLessThan(15);
  avatar.state.x = 1000;
  avatar.teleport();
  expect(new Set((await play(1000, null, watch)).map(Math.round))).toEqual(new Set([60, 1000]));
});

test('a player who writes their own state is put back', async () => {
  const { play, player, avatar } = await startShooter();
  Object.assign(entityOn(player, avatar).state, { x: 5000, fuel: 9999 });
  await play(2000);
  expect(avatar.state).toMatchObject({ x: 0, fuel: 1000 });
  expect(entityOn(player, avatar).state).toEqual(avatar.state);
});

test('onStep runs once a tick on the controller, however often step is replayed', async () => {
  const { play, player, members } = await startShooter({ link: MOBILE });
  const [steps, tick] = [player.ownSteps, player.sync.tick];
  await play(5000);
  expect(player.ownSteps - steps).toBe(player.sync.tick - tick);
  expect(members[1].ownSteps).toBe(0);
});

test.each([10, 240])('at %i ticks a second, a press of one frame counts exactly once', async (tickRate) => {
  const { play, host, player } = await startShooter({ sync: { tickRate } });
  host.targetId = host.kind.targets.spawn().id;
  await play(6000, (frame) => (player.controls.fire = frame < 290 && frame % 29 === 0));
  expect(host.shots).toHaveLength(10);
});

test('others see a predicted player move evenly', async () => {
  const { play, player, avatar, members } = await startShooter({ link: { latencyMs: 30, jitterMs: 5, loss: 0.01 } });
  player.controls.dx = 1;
  await play(2000);
  for (const member of members.slice(0, 2)) {
    const steps = stepsOf(await play(10_000, null, () => objectOn(member, avatar).x));
    expect(steps.filter((step) => Math.abs(step - STEP) > STEP / 2).length).toBeLessThan(steps.length * 0.01);
  }
});

test('the controller who becomes host carries on from where they are', async () => {
  const { play, members, settle } = await startMatch(2, (sync, member) => defineShooter(sync, member));
  const [host, player] = members;
  const avatar = host.kind.players.spawn(undefined, { controller: player.id });
  await play(2000);
  player.controls.dx = 1;
  await play(1000);
  const path = [];
  const watch = () => path.push(objectOn(player, avatar).x);
  await settle(host.lobby.leave(), null, watch);
  await play(2000, null, watch);
  expect(entityOn(player, avatar).isMine).toBe(true);
  for (const step of stepsOf(path)) expect(step).toBeCloseTo(STEP, 0);
});

test.each([
  ['despawn', undefined],
  ['host', null],
])("with onOwnerLeave '%s', a controller's leaving has its effect", async (onOwnerLeave, controllerId) => {
  const { play, player, avatar, members } = await startShooter({ kindOptions: { onOwnerLeave } });
  void player.lobby.leave();
  await play(2000);
  for (const member of members.slice(0, 2)) expect(entityOn(member, avatar)?.controllerId).toBe(controllerId);
});

test('the player of a host who leaves goes too', async () => {
  const { play, host, members } = await startShooter();
  const own = host.kind.players.spawn(undefined, { controller: host.id });
  await play(1000);
  void host.lobby.leave();
  await play(3000);
  for (const member of members.slice(1)) expect(entityOn(member, own)).toBeUndefined();
});

test("a host's own player that is kept has no controller afterwards, for anyone", async () => {
  const { network, play, host, members } = await startShooter({ kindOptions: { onOwnerLeave: 'host' } });
  const own = host.kind.players.spawn(undefined, { controller: host.id });
  await play(1000);
  host.isPaused = true;
  network.closeTab(host.transport);
  await play(30_000);
  for (const member of members.slice(1)) expect(entityOn(member, own).controllerId).toBeNull();
});

test('a player spawned on memberjoin is steered by the newcomer', async () => {
  const { play, host, join } = await startShooter({ link: MOBILE });
  let avatar;
  host.lobby.on('memberjoin', ({ id }) => (avatar = host.kind.players.spawn(undefined, { controller: id })));
  const newcomer = await join();
  await play(3000);
  expect(entityOn(newcomer, avatar).isControlled).toBe(true);
  newcomer.controls.dx = 1;
  await play(2000);
  expect(avatar.state.x).toBeGreaterThan(SPEED);
});

test('the rewind is bounded by maxRewindMs', async () => {
  const match = await startShooter({ link: { latencyMs: 150 }, sync: { maxRewindMs: 100 } });
  await match.play(8000, hunt(match, match.host.kind.targets.spawn()).before);
  const { miss, missWithoutRewind } = match.host.shots.at(-1);
  expect(missWithoutRewind - miss).toBeCloseTo(SPEED * 0.1, -0.5);
});

test('only the host spawns a predicted kind, and a bad input is reported once', async () => {
  const { play, player, avatar, errors } = await startShooter();
  expect(() => player.kind.players.spawn()).toThrow(netError('not-owner'));
  player.controls.dx = NaN;
  await play(1000);
  expect(errors()).toEqual(['invalid-field']);
  expect(avatar.state.x).toBe(0);
});

test('a 3D player is predicted too', async () => {
  let up = false;
  const predict = {
    input: { up: { type: 'boolean' } },
    read: () => ({ up }),
    step: ({ position }, input, dt) => void (position.y += input.up ? dt : 0),
  };
  const { play, members } = await startMatch(2, (sync) => sync.define('lift', solid, { space: '3d', predict }));
  const lift = members[0].kind.spawn(undefined, { controller: members[1].id });
  await play(2000);
  up = true;
  await play(1000);
  up = false;
  await play(1000);
  expect(lift.state.position.y).toBeCloseTo(1, 1);
  expect(objectOn(members[1], lift)).toEqual(lift.object);
});

describe('the shared clock', () => {
  const spread = (members) => {
    const times = members.map(({ sync }) => sync.time);
    return Math.max(...times) - Math.min(...times);
  };

  test('agrees on the mobile link, and runs on across a migration', async () => {
    const { play, members, crash, network } = await startMatch(3, null, { link: MOBILE });
    await play(10_000);
    expect(spread(members)).toBeLessThan(30);
    const ticks = record(members[2].sync, 'tick');
    const lead = members[0].sync.time - network.now;
    crash(members[0]);
    await play(40_000);
    expect(members[1].lobby.isOwner).toBe(true);
    expect(spread(members.slice(1))).toBeLessThan(30);
    expect(Math.abs(members[2].sync.time - network.now - lead)).toBeLessThan(40);
    expect(new Set(stepsOf(ticks.map(([, tick]) => tick)))).toEqual(new Set([1]));
  });

  test('survives a reload of the host', async () => {
    const { play, members, reload, network } = await startMatch(2);
    await play(5000);
    const lead = members[1].sync.time - network.now;
    const reloaded = await reload(members[0]);
    await play(3000);
    for (const { sync } of [reloaded, members[1]]) expect(Math.abs(sync.time - network.now - lead)).toBeLessThan(40);
  });

  test('ticks on in a hidden tab', async () => {
    const { play, host, player, avatar } = await startShooter();
    const ticks = record(host.sync, 'tick');
    host.isPaused = true;
    player.controls.dx = 1;
    await play(5000);
    expect(Math.abs(ticks.length - 300)).toBeLessThan(5);
    expect(avatar.state.x).toBeGreaterThan(SPEED * 4.5);
  });
});
