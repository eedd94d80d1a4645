import { createTestNetwork } from 'scenelink/testing';
import { boardLines, definitions, finishRun, start, trophyLines } from '../../../docs/examples/coin-run.js';

test('without a server, runs unlock achievements once and keep the best time', async () => {
  const toasts = [];
  const net = start('Ada', (text) => toasts.push(text));
  expect(await finishRun(net, { coins: 30, hits: 2, ms: 65_250 })).toBe('A new best! You are number 1.');
  expect(trophyLines(net)).toEqual(['Pockets full: 30/50']);
  for (const ms of [70_000, 80_000]) {
    expect(await finishRun(net, { coins: 30, hits: 0, ms })).toBe('You are still number 1.');
  }
  expect(toasts).toEqual(['Unlocked: Pockets full', 'Unlocked: Not a scratch']);
  expect(trophyLines(net)).toEqual(['Pockets full: done', 'Not a scratch: done']);
  expect(await boardLines(net)).toEqual(['1. You 1:05.250']);
  await net.close();
});

test('with a server, players share the board, and a time from an outage arrives by itself', async () => {
  const network = createTestNetwork({ definitions: JSON.parse(JSON.stringify(definitions)) });
  const [ada, bob] = ['Ada', 'Bob'].map((name) => start(name, () => {}, network.transport()));
  await network.run(finishRun(ada, { coins: 1, hits: 1, ms: 9000 }));
  expect(await network.run(boardLines(bob))).toEqual(['1. Ada 0:09.000']);

  network.stopServer();
  expect(await network.run(finishRun(bob, { coins: 1, hits: 1, ms: 8000 }))).toMatch(/back online/);
  network.startServer();
  await network.advance(15_000);
  expect(await network.run(boardLines(ada))).toEqual(['1. Bob 0:08.000', '2. You 0:09.000']);
});
