import { befriend } from './support.js';
import { simulatedWorld } from './worlds.js';

const world = simulatedWorld({ link: { latencyMs: 0 } });
const { run, refusal } = world;
const crowd = (count) => world.players(...Array(count).fill('Player'));
const countOf = async (net, relation) => (await run(net.friends.list(relation))).length;

test('100 requests may await an answer, and an answer makes room', async () => {
  const [ada, last, ...others] = await crowd(102);
  for (const other of others) await run(ada.friends.request(other.playerId));
  expect(await refusal(ada.friends.request(last.playerId))).toBe('limit-reached');
  expect([await countOf(ada, 'outgoing'), await countOf(last, 'incoming')]).toEqual([100, 0]);
  await run(others[0].friends.accept(ada.playerId));
  await befriend(world, ada, last);
  expect(await countOf(ada)).toBe(2);
});

test('a player may have 200 requests to answer, and 500 friends', async () => {
  const [ada, last, ...others] = await crowd(502);
  for (const other of others.slice(0, 200)) await run(other.friends.request(ada.playerId));
  expect(await refusal(last.friends.request(ada.playerId))).toBe('limit-reached');
  for (const other of others) await befriend(world, other, ada);
  await run(last.friends.request(ada.playerId));
  expect(await refusal(ada.friends.accept(last.playerId))).toBe('limit-reached');
  expect([await countOf(ada), await countOf(ada, 'incoming')]).toEqual([500, 1]);
});
