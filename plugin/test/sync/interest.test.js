import { record } from '../support/players.js';
import { FRAME_MS, entityOn, flat, objectOn, startMatch } from './support/match.js';

const bytesTo = (owner, viewer) => owner.sync.stats.members.find(({ memberId }) => memberId === viewer.id).bytesSent;
const wander = (entities) => (frame) =>
  entities.forEach(({ object }, index) => {
    object.x = 200 * Math.sin(frame / 20 + index);
    object.y = frame;
  });

describe('relevance', () => {
  test('an entity enters and leaves by distance, without flicker at the edge', async () => {
    const state = { label: { type: 'string' } };
    const { members, play } = await startMatch(3, (sync) => sync.define('ship', flat, { range: 100, state }));
    const [owner, near, everywhere] = members;
    const camera = (near.sync.focus = { x: 0, y: 0 });
    const events = record(near.kind, 'spawn', 'despawn');
    await play(500);
    const ship = owner.kind.spawn();
    ship.object.x = 500;
    await play(500);
    expect([events.length, objectOn(everywhere, ship).x]).toEqual([0, 500]);
    ship.state.label = 'changed unseen';
    camera.x = 401;
    await play(500);
    expect(entityOn(near, ship)).toMatchObject({ object: { x: 500 }, state: { label: 'changed unseen' } });
    await play(2000, (frame) => (ship.object.x = 501 + 5 * Math.sin(frame / 5)));
    ship.object.x = 600;
    await play(500);
    expect(events.map(([name, , reason]) => reason ?? name)).toEqual(['spawn', 'out-of-range']);
    near.sync.focus = null;
    await play(500);
    expect(objectOn(near, ship).x).toBe(600);
  });

  test("the game's predicate hides an entity, its messages and its bytes", async () => {
    const allies = new Set();
    const define = (sync) => sync.define('spy', flat, { relevant: (_entity, id) => allies.has(id) });
    const { members, play } = await startMatch(3, define);
    const [owner, ally, enemy] = members;
    allies.add(ally.id);
    const heard = members.map(({ kind }) => record(kind, 'message'));
    const spies = Array.from({ length: 50 }, () => owner.kind.spawn());
    await play(500);
    spies[0].send('secret');
    await play(3000, wander(spies));
    expect(members.map(({ sync }) => sync.entities.size)).toEqual([50, 50, 0]);
    expect(heard.map(({ length }) => length)).toEqual([1, 1, 0]);
    expect(bytesTo(owner, enemy)).toBeLessThan(bytesTo(owner, ally) / 20);
    allies.clear();
    allies.add(enemy.id);
    await play(1000);
    expect(members.map(({ sync }) => sync.entities.size)).toEqual([50, 0, 50]);
    for (const spy of spies) expect(objectOn(enemy, spy).x).toBeCloseTo(spy.object.x, 1);
  });

  test('an entity that the next host could not see still outlives a crash', async () => {
    const define = (sync) => sync.define('rock', flat, { range: 100, authority: 'host' });
    const { members, play, playUntil, crash } = await startMatch(3, define);
    members[1].sync.focus = { x: 0, y: 0 };
    await play(500);
    const rock = members[0].kind.spawn();
    rock.object.x = 1000;
    await play(1000);
    rock.object.x = 2000;
    await play(5000);
    expect(objectOn(members[1], rock)).toBeUndefined();
    crash(members[0]);
    await playUntil(() => members[1].lobby.isOwner);
    await play(2000);
    for (const member of members.slice(1)) expect(objectOn(member, rock).x).toBe(2000);
  });

  test('an entity can be handed to a member who does not see it', async () => {
    const { members, play, settle } = await startMatch(2, (sync) =>
      sync.define('spy', flat, { relevant: () => false }),
    );
    const spy = members[0].kind.spawn();
    spy.object.x = 40;
    await play(500);
    await settle(spy.transfer(members[1].id));
    await play(500);
    expect(entityOn(members[1], spy)).toMatchObject({ isMine: true, object: { x: 40 } });
    expect(spy.isSpawned).toBe(false);
  });
});

describe('a byte budget', () => {
  test('is kept, favours priority, starves nothing, and ends exact', async () => {
    const define = (sync) => [sync.define('boss', flat, { priority: 50 }), sync.define('bat', flat)];
    const { members, play } = await startMatch(2, define, { sync: { bytesPerSecond: 3000 } });
    const [owner, viewer] = members;
    const entities = Array.from({ length: 300 }, (_, index) => owner.kind[index < 3 ? 0 : 1].spawn());
    const move = wander(entities);
    await play(3000, move);
    const before = bytesTo(owner, viewer);
    const errorOf = (entity) => Math.abs(entity.object.y - objectOn(viewer, entity).y);
    const frames = await play(
      10_000,
      (frame) => move(frame + 180),
      () => entities.map(errorOf),
    );
    const rate = (bytesTo(owner, viewer) - before) / 10;
    expect(rate).toBeLessThan(3000 * 1.05);
    expect(rate).toBeGreaterThan(3000 * 0.7);
    const worstMs = (from, to) => Math.max(...frames.map((errors) => Math.max(...errors.slice(from, to)))) * FRAME_MS;
    expect(worstMs(0, 3)).toBeLessThan(150);
    expect(worstMs(3)).toBeLessThan(1500);
    await play(5000);
    for (const entity of entities) expect(objectOn(viewer, entity).x).toBeCloseTo(entity.object.x, 1);
  });
});

describe('congestion', () => {
  test('lowers the send rate so that the queue stays short, and the rate recovers', async () => {
    const { network, members, play } = await startMatch(2, (sync) => sync.define('bat', flat));
    const [owner, viewer] = members;
    const bats = Array.from({ length: 200 }, () => owner.kind.spawn());
    let frame = 0;
    const move = () => wander(bats)(frame++);
    const rate = () => owner.sync.stats.members[0].sendRate;
    await play(2000, move);
    const before = bytesTo(owner, viewer);
    await play(2000, move);
    expect(rate()).toBe(20);
    const bytesPerMs = ((bytesTo(owner, viewer) - before) / 2000) * 0.7;
    let freeAt = 0;
    network.setLink(({ from, to, bytes, now }) => {
      if (from !== owner.id || to !== viewer.id) return 30;
      freeAt = Math.max(now, freeAt) + bytes.length / bytesPerMs;
      return freeAt - now + 30;
    });
    const frames = await play(30_000, move, () => ({ rate: rate(), queueMs: freeAt - network.now }));
    expect(Math.min(...frames.map(({ rate }) => rate))).toBeLessThan(20);
    expect(Math.max(...frames.map(({ queueMs }) => queueMs))).toBeLessThan(1000);
    network.setLink({ latencyMs: 30 });
    await play(8000, move);
    expect(rate()).toBe(20);
  });

  test('an idle world costs next to nothing', async () => {
    const { members, play } = await startMatch(2, (sync) => sync.define('rock', flat));
    for (let index = 0; index < 100; index++) members[0].kind.spawn().object.x = index;
    await play(3000);
    const before = bytesTo(...members);
    await play(10_000);
    expect((bytesTo(...members) - before) / 10).toBeLessThan(80);
  });
});
