import { jest } from '@jest/globals';
import { createWorld, netError } from '../support/players.js';

async function traceOf(seed) {
  const { network, gather } = createWorld({ seed, link: { latencyMs: 40, jitterMs: 30, loss: 0.2, burstMs: 50 } });
  const [owner, guest] = await gather(2);
  const trace = [owner.id, owner.lobby.code];
  owner.lobby.p2p.on('packet', ({ data }) => trace.push([data[0], network.now]));
  for (let index = 0; index < 50; index++) {
    guest.lobby.p2p.broadcast(Uint8Array.of(index), { reliability: 'unreliable' });
    await network.advance(1000 / 60);
  }
  return trace;
}

test('a seed fixes the whole run', async () => {
  expect(await traceOf(7)).toEqual(await traceOf(7));
  expect(await traceOf(8)).not.toEqual(await traceOf(7));
});

test('fractions of a millisecond count, also under fake timers', async () => {
  jest.useFakeTimers();
  const { network, player } = createWorld();
  for (let frame = 0; frame < 60; frame++) await network.advance(1000 / 60);
  expect(network.now).toBeCloseTo(1000, 6);
  expect((await network.run(player().net.lobbies.create())).isOwner).toBe(true);
  jest.useRealTimers();
});

test('a link function sees member ids and the server, and its delays are kept', async () => {
  const ends = new Set();
  const { network, gather, until } = createWorld({ link: ({ from, to }) => (ends.add(from).add(to), 70) });
  const [owner, guest] = await gather(2);
  guest.lobby.p2p.broadcast(Uint8Array.of(1));
  expect(await until(() => owner.packets.length === 1)).toBeCloseTo(70);
  expect(ends).toEqual(new Set([owner.id, guest.id, 'server']));
  await expect(network.run(new Promise(() => {}))).rejects.toEqual(netError('timeout'));
});
