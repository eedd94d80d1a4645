import { createNet } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';
import { hostArena, playArena } from '../../../docs/examples/prediction.ts';
import { record } from '../support/players.js';
import { startServer } from '../support/server.js';
import { until } from '../support/until.js';
import { MOBILE, startMatch } from './support/match.js';

const IDLE = { moveX: 0, moveY: 0, fire: false, aimX: 0, aimY: 0 };

/** A player who fires at wherever `member.prey` is on their screen. */
function enterArena(member) {
  member.controls = { ...IDLE };
  return playArena(member.lobby, () => {
    const { x, y } = member.prey?.object ?? {};
    return member.prey ? { ...IDLE, fire: true, aimX: x, aimY: y } : member.controls;
  });
}

const shipOf = ({ id }, { kind }) => [...kind.entities.values()].find(({ controllerId }) => controllerId === id);

test('on the mobile link three shots sink a moving ship, before and after the host leaves', async () => {
  const { members, play, playUntil, errors } = await startMatch(4, (_, member) => enterArena(member), { link: MOBILE });
  const [host, , hunter, runner] = members;
  await play(4000);
  const hits = record(shipOf(runner, runner), 'message');
  for (const shipCount of [4, 3]) {
    expect(hunter.kind.entities.size).toBe(shipCount);
    runner.controls.moveX = 1;
    await play(1000);
    hunter.prey = shipOf(runner, hunter);
    await play(1000);
    hunter.prey = null;
    runner.controls.moveX = 0;
    await playUntil(() => hits.length === 3, null, null, 2000);
    expect(hits.splice(0)).toEqual(Array(3).fill(['message', 'hit', { by: hunter.id }]));
    expect(shipOf(runner, runner).state).toMatchObject({ y: 0, health: 3 });
    void host.lobby.leave();
    await play(6000);
  }
  expect(errors()).toEqual([]);
});

test('a dedicated host in Node runs the same game over a real server', async () => {
  const server = await startServer();
  const nets = [];
  const frames = setInterval(() => nets.slice(1).forEach((net) => net.update()), 1000 / 60);
  try {
    const host = await hostArena(server.url);
    nets.push(host.net);
    const enter = async () => {
      const net = createNet({ transport: colyseus({ url: server.url }) });
      nets.push(net);
      const member = { lobby: await net.lobbies.join(host.lobby.code), id: net.id };
      return Object.assign(member, { kind: enterArena(member) });
    };
    const [hunter, runner] = [await enter(), await enter()];
    await until(() => [hunter, runner].every(({ kind }) => kind.entities.size === 2));
    const ship = shipOf(runner, runner);
    const hosted = host.lobby.sync.entities.get(ship.id);
    expect([ship.ownerId, ship.isControlled, hosted.isMine]).toEqual([host.net.id, true, true]);

    // An input beyond the rule's limit buys nothing.
    runner.controls.moveY = 1000;
    await until(() => hosted.state.y > 200);
    runner.controls.moveY = 0;
    await until(() => ship.state.y === hosted.state.y && shipOf(runner, hunter).object.y === hosted.state.y);
    expect(hosted.state.y).toBeLessThan(4000);

    const hits = record(ship, 'message');
    hunter.prey = shipOf(runner, hunter);
    await until(() => hits.length > 0);
    expect(hits[0]).toEqual(['message', 'hit', { by: hunter.id }]);

    const gone = record(ship, 'despawn');
    await host.net.close();
    await until(() => gone.length > 0);
    expect(runner.kind.entities.size).toBe(0);
  } finally {
    clearInterval(frames);
    await Promise.all(nets.map((net) => net.close()));
    await server.close();
  }
});
