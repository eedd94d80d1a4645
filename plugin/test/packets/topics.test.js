import { NetError } from 'scenelink';
import { createWorld, netError, record } from '../support/players.js';

let world, owner, guest;
beforeEach(async () => {
  world = createWorld();
  [owner, guest] = await world.gather(2);
});
const topics = (name) => [guest, owner].map(({ lobby }) => lobby.p2p.topic(name));

test('values and binary data arrive under their name, apart from packets and other names', async () => {
  const [mine, theirs] = topics('hit');
  const [heard, other] = [theirs, owner.lobby.p2p.topic('miss')].map((topic) => record(topic, 'message'));
  const data = { text: '名前', list: [1.5, null, true], bytes: new Uint8Array(50_000).fill(3) };
  mine.broadcast(data);
  await world.until(() => heard.length === 1);
  mine.send(owner.lobby.id, 7, { reliability: 'unreliable' });
  await world.until(() => heard.length === 2);
  expect([heard, other, owner.packets]).toEqual([
    [
      ['message', data, guest.id],
      ['message', 7, guest.id],
    ],
    [],
    [],
  ]);
  expect(() => mine.broadcast({ at: new Map() })).toThrow(netError('invalid-argument'));
});

test('messages wait for the first listener, and an overflow is reported', async () => {
  const [mine, theirs] = topics('early');
  for (const value of [1, 2]) mine.broadcast(value);
  for (let index = 0; index < 6; index++) guest.lobby.p2p.topic('unheard').broadcast(new Uint8Array(1_000_000));
  await world.until(() => guest.lobby.p2p.queueInfo().outgoing.packets === 0);
  const heard = record(theirs, 'message');
  await world.network.advance(0);
  expect([heard.map(([, data]) => data), owner.errors]).toEqual([[1, 2], [netError('queue-full')]]);
});

test('a reply may be async, and a failure carries the remote message and code', async () => {
  const [mine, theirs] = topics('buy');
  theirs.handle(async (item, from) => {
    if (item === 'moon') throw new NetError('sold-out', 'No moons left.');
    return { item, from };
  });
  expect(await world.network.run(mine.request(owner.id, 'hat'))).toEqual({ item: 'hat', from: guest.id });
  await expect(world.network.run(mine.request(owner.id, 'moon'))).rejects.toMatchObject({
    code: 'remote-error',
    message: 'No moons left.',
    cause: { code: 'sold-out' },
  });
});

test('a request ends with a timeout, an abort, a missing handler or a leaver', async () => {
  const { network } = world;
  const [mine, theirs] = topics('slow');
  await expect(network.run(mine.request(owner.id, 1))).rejects.toEqual(netError('no-handler'));
  theirs.handle(() => new Promise(() => {}));
  const start = network.now;
  await expect(network.run(mine.request(owner.id, 1, { timeoutMs: 700 }))).rejects.toEqual(netError('timeout'));
  expect(network.now - start).toBeCloseTo(700);
  const controller = new AbortController();
  const aborted = mine.request(owner.id, 1, { signal: controller.signal });
  controller.abort();
  await expect(aborted).rejects.toEqual(netError('aborted'));
  await expect(mine.request(owner.id, 1, { signal: controller.signal })).rejects.toEqual(netError('aborted'));
  const orphan = mine.request(owner.id, 1);
  void owner.lobby.leave();
  await expect(network.run(orphan)).rejects.toEqual(netError('not-a-member'));
});

test('a reply that cannot be sent fails the request', async () => {
  const [mine, theirs] = topics('odd');
  theirs.handle(() => new Date());
  await expect(world.network.run(mine.request(owner.id, 1))).rejects.toEqual(netError('remote-error'));
});
