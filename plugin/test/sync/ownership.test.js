import { seededFractions } from '../../src/testing/seeded-random.js';
import { netError, record } from '../support/players.js';
import { MOBILE, entityOn, flat, objectOn, startMatch, stepsOf } from './support/match.js';

const state = { score: { type: 'number', precision: 1 }, label: { type: 'string' } };

async function startWithBall(kindOptions, { count = 3, ownerIndex = 1, ...options } = {}) {
  const match = await startMatch(count, (sync) => sync.define('ball', flat, { state, ...kindOptions }), options);
  const ball = match.members[ownerIndex].kind.spawn();
  await match.play(2000);
  /** Whoever owns the ball rolls it on. */
  const roll = () => {
    for (const member of match.members) if (entityOn(member, ball)?.isMine) objectOn(member, ball).x += 3;
  };
  return { ...match, ball, roll };
}

test.each(['star-ownership-transition', 'fcm'])(
  "in a %s, a moving object goes from A to B to the host, and no earlier owner's pose is replayed",
  async (topology) => {
    const { members, play, settle, ball, roll } = await startWithBall({}, { count: 4, lobby: { topology } });
    const [host, , b, bystander] = members;
    const owners = record(entityOn(bystander, ball), 'ownerchange');
    const paths = members.map(() => []);
    const watch = () => members.forEach((member, index) => paths[index].push(objectOn(member, ball).x));
    await play(1000, roll, watch);
    await settle(ball.transfer(b.id), roll, watch);
    await play(1000, roll, watch);
    await settle(entityOn(b, ball).transfer(host.id), roll, watch);
    await play(1000, roll, watch);
    for (const path of paths) {
      expect(Math.min(...stepsOf(path))).toBeGreaterThan(-0.1);
      expect(Math.max(...stepsOf(path))).toBeLessThan(7);
      expect(path.at(-1)).toBeGreaterThan(500);
    }
    expect(owners.map(([, id]) => id)).toEqual([b.id, host.id]);
  },
);

test('the new owner gets the state and the velocity', async () => {
  const { members, play, settle, ball, roll } = await startWithBall();
  const replica = entityOn(members[2], ball);
  let taken;
  replica.on('ownerchange', () => (taken = { ...replica.state, speed: replica.velocity.x }));
  await play(1000, roll);
  Object.assign(ball.state, { score: 4, label: 'hot' });
  await settle(ball.transfer(members[2].id), roll);
  expect(taken).toEqual({ score: 4, label: 'hot', speed: expect.closeTo(180, 0) });
});

test("an owner's words from an earlier term do not count when they come late", async () => {
  const { network, members, play, settle, ball } = await startWithBall({}, { count: 4, lobby: { topology: 'fcm' } });
  const [host, first, second, bystander] = members;
  const slow = ({ from, to, reliable }) => (from === first.id && to === bystander.id && reliable ? 2000 : 30);
  await settle(ball.transfer(second.id));
  await play(500);
  await settle(entityOn(second, ball).transfer(first.id), () => network.setLink(slow));
  await settle(ball.transfer(host.id));
  objectOn(host, ball).x = 50;
  await play(300);
  await settle(entityOn(host, ball).transfer(first.id));
  const owners = record(entityOn(bystander, ball), 'ownerchange');
  await play(500);
  const path = await play(4000, null, () => objectOn(bystander, ball).x);
  expect(new Set(path)).toEqual(new Set([50]));
  expect(owners.map(([, id]) => id)).not.toContain(host.id);
  expect(entityOn(bystander, ball).ownerId).toBe(first.id);
});

test("only the owner's updates count", async () => {
  const { members, play, ball } = await startWithBall();
  await play(1000, () => {
    objectOn(members[0], ball).x = 999;
    entityOn(members[0], ball).state.score = 999;
    expect(ball).toMatchObject({ object: { x: 0 }, state: { score: 0 } });
  });
  await play(1000);
  for (const member of members) expect(entityOn(member, ball)).toMatchObject({ object: { x: 0 }, state: { score: 0 } });
});

test.each([1, 2, 3])('two claims at once have one winner (seed %i)', async (seed) => {
  const { members, play, settle, ball } = await startWithBall({ allowRequest: true }, { link: MOBILE, seed });
  const rivals = [members[0], members[2]];
  const results = await settle(Promise.allSettled(rivals.map((member) => entityOn(member, ball).request())));
  expect(results.map(({ reason }) => reason?.code).sort()).toEqual(['ownership-denied', undefined]);
  await play(2000);
  const winner = rivals[results.findIndex(({ status }) => status === 'fulfilled')];
  for (const member of members) expect(entityOn(member, ball).ownerId).toBe(winner.id);
});

test('a request is refused by default, and a rule decides on the owner', async () => {
  const closed = await startWithBall();
  await expect(closed.settle(entityOn(closed.members[0], closed.ball).request())).rejects.toEqual(
    netError('ownership-denied'),
  );
  const { members, settle, ball } = await startWithBall({ allowRequest: (entity, id) => entity.state.label === id });
  ball.state.label = members[2].id;
  await expect(settle(entityOn(members[0], ball).request())).rejects.toEqual(netError('ownership-denied'));
  await settle(entityOn(members[2], ball).request());
  expect(entityOn(members[2], ball).isMine).toBe(true);
});

test('a transfer that cannot be is refused, and the entity stays', async () => {
  const { members, ball } = await startWithBall();
  await expect(ball.transfer('nobody')).rejects.toEqual(netError('not-a-member'));
  await expect(entityOn(members[0], ball).transfer(members[2].id)).rejects.toEqual(netError('not-owner'));
  expect(ball.isMine).toBe(true);
  const hosted = await startWithBall({ authority: 'host' }, { ownerIndex: 0 });
  await expect(hosted.ball.transfer(hosted.members[1].id)).rejects.toEqual(netError('unsupported'));
  expect(() => hosted.members[1].kind.spawn()).toThrow(netError('not-owner'));
});

describe.each(['leaves', 'crashes'])('when its owner %s', (how) => {
  async function depart({ crash, playUntil, play, members }, member) {
    if (how === 'crashes') crash(member);
    else void member.lobby.leave();
    const others = members.filter((other) => other !== member);
    await playUntil(() => others.every(({ lobby }) => lobby.members.length === others.length));
    await play(3000);
    return others;
  }

  test('an entity despawns by default', async () => {
    const match = await startWithBall();
    const events = record(entityOn(match.members[2], match.ball), 'despawn');
    for (const { sync } of await depart(match, match.members[1])) expect(sync.entities.size).toBe(0);
    expect(events).toEqual([['despawn', 'owner-left']]);
  });

  test.each([
    ['a member', { onOwnerLeave: 'host' }, 1],
    ['the host', { onOwnerLeave: 'host' }, 0],
    ['the host, by authority,', { authority: 'host' }, 0],
  ])('one that %s owned passes to the host with its pose and state', async (_who, kindOptions, ownerIndex) => {
    const match = await startWithBall(kindOptions, { ownerIndex, link: MOBILE });
    const { play, ball, roll, members, errors } = match;
    Object.assign(ball.state, { score: 7, label: 'kept' });
    await play(1500, roll);
    const { x } = ball.object;
    const events = members.map((member) => record(entityOn(member, ball), 'despawn'));
    const others = await depart(match, members[ownerIndex]);
    for (const member of others) {
      expect(entityOn(member, ball)).toMatchObject({
        ownerId: member.lobby.ownerId,
        state: { score: 7, label: 'kept' },
      });
      expect(Math.abs(objectOn(member, ball).x - x)).toBeLessThan(how === 'leaves' ? 0.1 : 60);
      expect(events[members.indexOf(member)]).toEqual([]);
    }
    await play(1000, roll);
    const late = await match.join();
    await play(3000);
    for (const member of [...others, late]) expect(objectOn(member, ball).x).toBe(objectOn(others[0], ball).x);
    expect(objectOn(late, ball).x).toBeGreaterThan(x + 100);
    expect(errors()).toEqual([]);
  });
});

test('a transfer to a member who crashes rejects, and the host gets the entity', async () => {
  const { members, crash, settle, play, ball } = await startWithBall({ onOwnerLeave: 'host' });
  crash(members[2]);
  await expect(settle(ball.transfer(members[2].id))).rejects.toMatchObject({ name: 'NetError' });
  await play(40_000);
  for (const member of members.slice(0, 2)) expect(entityOn(member, ball).ownerId).toBe(members[0].id);
});

test.each(['star', 'star-ownership-transition'])(
  "in a %s, the host's entities survive its reload",
  async (topology) => {
    const { members, reload, play, ball } = await startWithBall(
      { authority: 'host' },
      { ownerIndex: 0, lobby: { topology } },
    );
    ball.object.x = ball.state.score = 12;
    await play(500);
    const reloaded = await reload(members[0]);
    await play(8000);
    for (const member of [reloaded, members[1], members[2]]) {
      expect(entityOn(member, ball)).toMatchObject({
        ownerId: member.lobby.ownerId,
        object: { x: 12 },
        state: { score: 12 },
      });
    }
  },
);

test("the host's entities follow the lobby to an owner that it names", async () => {
  const { members, settle, play, ball, roll } = await startWithBall({ authority: 'host' }, { ownerIndex: 0 });
  await settle(members[0].lobby.transferOwnership(members[2].id), roll);
  await play(2000, roll);
  await play(1000);
  for (const member of members) {
    expect(entityOn(member, ball)).toMatchObject({ ownerId: members[2].id, object: objectOn(members[2], ball) });
  }
  expect(objectOn(members[0], ball).x).toBeGreaterThan(300);
});

const SEEDS = Array.from({ length: Number(process.env.SYNC_SEEDS ?? 4) }, (_, index) => index + 1);

test.each(SEEDS)('after a riot of claims, spawns, joins and departures everyone agrees (seed %i)', async (seed) => {
  const define = (sync, member) => {
    const options = { state, allowRequest: true };
    member.flag = sync.define('flag', null, options).adopt(flat(), { key: 'flag' });
    return [sync.define('ball', flat, { ...options, onOwnerLeave: 'host' }), sync.define('ship', flat, options)];
  };
  const topology = seed % 2 ? 'star-ownership-transition' : 'fcm-ownership-transition';
  const match = await startMatch(4, define, { seed, link: MOBILE, lobby: { topology } });
  const random = seededFractions(seed, 'riot');
  const pick = (list) => list[Math.floor(random() * list.length)];
  const present = () => match.members.filter(({ isPaused }) => !isPaused);
  const act = () => {
    const member = pick(present());
    const entity = pick([...member.sync.entities.values()]);
    const roll = random();
    if (roll < 0.03) pick(member.kind).spawn();
    else if (!entity.isMine) {
      if (roll < 0.3) entity.request().catch(() => {});
    } else if (roll < 0.05 && entity !== member.flag) entity.despawn();
    else if (roll < 0.3) entity.transfer(pick(member.lobby.members).id).catch(() => {});
    else entity.state.score = entity.object.x = Math.floor(roll * 1000);
  };
  for (let round = 0; round < 3; round++) {
    await match.play(3000, act);
    const leaver = pick(present());
    if (random() < 0.5) match.crash(leaver);
    else void Object.assign(leaver, { isPaused: true }).lobby.leave();
    await match.playUntil(() => present().every(({ lobby }) => lobby.members.length === 3), act);
    await match.join();
  }
  await match.play(15_000);
  const summaries = present().map(({ sync }) =>
    [...sync.entities.values()]
      .map(({ id, ownerId, object, state }) => `${id} ${ownerId} ${object.x} ${state.score}`)
      .sort(),
  );
  for (const summary of summaries) expect(summary).toEqual(summaries[0]);
  const owned = present().reduce((sum, { sync }) => sum + sync.stats.owned, 0);
  expect(owned).toBe(summaries[0].length);
  expect(present()[0].flag.isSpawned).toBe(true);
  expect(match.errors()).toEqual([]);
});
