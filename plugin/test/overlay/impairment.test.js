import { createImpairment } from '../../src/overlay/impairment.js';
import { createWorld, netError } from '../support/players.js';
import { showOverlay } from 'scenelink/overlay';

const COUNT = 500;

/** Sends numbered packets, one each 10 ms, over a clean link of 20 ms. Gives each arrival's number and transit time. */
async function measure(conditions, { reliability, impaired = 'sender', midway }) {
  const { network, gather } = createWorld({ link: { latencyMs: 20 } });
  const [sender, receiver] = await gather(2);
  const { core } = { sender, receiver }[impaired].net;
  const live = { latencyMs: 0, jitterMs: 0, loss: 0, ...conditions };
  core.impairment = createImpairment(live, core.runtime);
  const start = network.now;
  const arrivals = [];
  receiver.lobby.p2p.on('packet', ({ data }) => {
    const [number] = new Uint16Array(data.buffer);
    arrivals.push({ number, ms: network.now - start - number * 10 });
  });
  for (let number = 0; number < COUNT; number++) {
    if (number === COUNT / 2) midway?.(live, core);
    sender.lobby.p2p.send(receiver.id, Uint16Array.of(number), { reliability });
    await network.advance(10);
  }
  await network.advance(3000);
  expect([sender.errors, receiver.errors]).toEqual([[], []]);
  return { numbers: arrivals.map(({ number }) => number), times: arrivals.map(({ ms }) => Math.round(ms)) };
}

const ALL = Array.from({ length: COUNT }, (_, number) => number);

test.each(['sender', 'receiver'])('at the %s, half of the latency is added to each packet', async (impaired) => {
  const { times } = await measure({ latencyMs: 200 }, { reliability: 'unreliable', impaired });
  expect(new Set(times)).toEqual(new Set([120]));
});

test('jitter spreads packets over its range, and loss takes its share of unreliable ones', async () => {
  const { numbers, times } = await measure({ jitterMs: 100, loss: 0.2 }, { reliability: 'unreliable' });
  expect(numbers.length / COUNT).toBeCloseTo(0.8, 1);
  expect(Math.min(...times)).toBeCloseTo(20, -1);
  expect(Math.max(...times)).toBeCloseTo(120, -1);
});

test.each([
  ['the sliders drop to zero', (live) => Object.assign(live, { latencyMs: 0, jitterMs: 0, loss: 0 })],
  ['the panel closes', (_live, core) => (core.impairment = null)],
])('reliable packets come late, but all and in order, even when %s', async (_what, midway) => {
  const { numbers, times } = await measure(
    { latencyMs: 200, jitterMs: 50, loss: 0.3 },
    { reliability: 'reliable', midway },
  );
  expect(numbers).toEqual(ALL);
  expect(Math.max(...times)).toBeGreaterThan(500);
  expect(times.at(-1)).toBe(20);
});

test('with every slider at its end, a lobby holds together for a minute', async () => {
  const { network, gather } = createWorld();
  const [host, guest] = await gather(2);
  const { core } = guest.net;
  core.impairment = createImpairment({ latencyMs: 1000, jitterMs: 250, loss: 0.5 }, core.runtime);
  for (let second = 0; second < 60; second++) {
    host.lobby.p2p.broadcast(Uint8Array.of(second));
    await network.advance(1000);
  }
  await network.advance(10_000);
  expect(guest.packets.map(({ data }) => data[0])).toEqual(ALL.slice(0, 60));
});

test('bad arguments, and a call outside a page, are refused by name', () => {
  const { net } = createWorld().player();
  expect(() => showOverlay()).toThrow(netError('invalid-argument'));
  expect(() => showOverlay(net, { corner: 'middle' })).toThrow(netError('invalid-argument'));
  expect(() => showOverlay(net)).toThrow(netError('unsupported'));
});
