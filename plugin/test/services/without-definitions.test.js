import { simulatedWorld } from './worlds.js';
import { AWKWARD_TEXTS } from './suite/texts.js';

const world = simulatedWorld({ definitions: undefined });
const { run, refusal } = world;
const player = () => world.player({ definitions: undefined });

test.each(AWKWARD_TEXTS)('%j serves as the name of a stat, an achievement and a board', async (name) => {
  const [ada, bob] = [player(), player()];
  ada.stats.add(name, 1.5);
  ada.achievements.unlock(name);
  await run(ada.leaderboards.submit(name, 3));
  expect(Object.entries(await run(bob.stats.of(ada.playerId)))).toEqual([[name, 1.5]]);
  expect(Object.entries(await run(bob.achievements.shares()))).toEqual([[name, 0.5]]);
  expect(await run(bob.leaderboards.top(name))).toMatchObject([{ score: 3 }]);
});

test('a player has 256 stats, on the device and on the server', async () => {
  const net = player();
  for (let index = 0; index < 256; index++) net.stats.add(`stat ${index}`);
  expect(await refusal(() => net.stats.add('one more'))).toBe('limit-reached');
  net.stats.add('stat 0');
  await run(net.stats.flush());
  const batches = [{ writer: 'w', serial: 1, changes: [{ op: 'add', name: 'one more', value: 1 }] }];
  const { outcomes, progress } = await run(net.core.request('progress.sync', { batches }));
  expect([outcomes[0][0].refusal[0], progress.stats.length]).toEqual(['limit-reached', 256]);
});

test('a game has 1,000 leaderboards', async () => {
  for (let first = 0; first < 1000; first += 250) {
    const { leaderboards } = player();
    await run(Promise.all(Array.from({ length: 250 }, (_, index) => leaderboards.submit(`${first + index}`, 1))));
  }
  const { leaderboards } = player();
  expect(await refusal(() => leaderboards.submit('one more', 1))).toBe('limit-reached');
  expect(await run(leaderboards.submit('999', 2))).toMatchObject({ rank: 1 });
});
