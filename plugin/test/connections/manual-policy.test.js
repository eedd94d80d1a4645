import { createWorld, netError, record } from '../support/players.js';

const MANUAL = { connections: 'manual' };
const stateOf = (from, to) => from.lobby.connections.get(to.id).state;

async function manualLobby(count, options) {
  const world = createWorld(options);
  const members = await world.gather(1, { topology: 'fcm', ...MANUAL });
  while (members.length < count) members.push(await world.join(members[0].lobby, { join: MANUAL }));
  await world.network.advance(1000);
  return { ...world, members };
}

test('packets flow only between a request with its accept, and a close', async () => {
  const { network, members, until } = await manualLobby(2);
  const [a, b] = members;
  const events = record(b.lobby.connections, 'request', 'open', 'close');
  expect(() => a.lobby.p2p.send(b.id, Uint8Array.of(0))).toThrow(netError('not-connected'));
  const requested = a.lobby.connections.request(b.id);
  await until(() => events.length === 1 && stateOf(a, b) === 'connecting');
  a.lobby.p2p.send(b.id, Uint8Array.of(1));
  await network.advance(1000);
  expect([b.packets, b.lobby.connections.requests]).toEqual([[], [a.id]]);
  await network.run(Promise.all([requested, b.lobby.connections.accept(a.id)]));
  a.lobby.p2p.send(b.id, Uint8Array.of(2));
  await network.run(a.lobby.connections.close(b.id));
  await network.advance(1000);
  expect(b.packets.map(({ data }) => data[0])).toEqual([1, 2]);
  expect(events.map(([name, , detail]) => [name, detail])).toEqual([
    ['request', undefined],
    ['open', 'new'],
    ['close', 'closed'],
  ]);
  expect([stateOf(a, b), stateOf(b, a), a.lobby.connections.requests]).toEqual(['closed', 'closed', []]);
});

test('a declined request rejects', async () => {
  const { network, members } = await manualLobby(2);
  const [a, b] = members;
  b.lobby.connections.on('request', (id) => b.lobby.connections.close(id));
  await expect(network.run(a.lobby.connections.request(b.id))).rejects.toEqual(netError('peer-unreachable'));
});

test('two sides that dial at once make one link', async () => {
  const handshakes = [];
  const link = ({ from, to, bytes }) => {
    if (from !== 'server' && to !== 'server' && bytes.length === 1) handshakes.push(from);
    return 20;
  };
  const { network, members } = await manualLobby(2, { link });
  const [a, b] = members;
  const opened = record(a.lobby.connections, 'open');
  await network.run(Promise.all([a.lobby.connections.request(b.id), b.lobby.connections.request(a.id)]));
  await network.advance(5000);
  expect([opened.length, a.lobby.connections.get(b.id).route, handshakes]).toEqual([1, 'direct', [b.id, a.id]]);
});

test('of one live and one absent member, only the absent one fails, by id', async () => {
  const { network, members } = await manualLobby(3);
  const [caller, live, absent] = members;
  live.lobby.connections.on('request', (id) => live.lobby.connections.accept(id));
  network.crash(absent.transport);
  const results = await network.run(
    Promise.allSettled([live, absent].map(({ id }) => caller.lobby.connections.request(id))),
  );
  expect(results).toMatchObject([
    { status: 'fulfilled' },
    { reason: { code: 'peer-unreachable', message: expect.stringContaining(absent.id) } },
  ]);
});

test('a manual newcomer hears the requests of automatic members, and nothing from them until it accepts', async () => {
  const { network, gather, join, until } = createWorld();
  const [owner] = await gather(1, { topology: 'fcm' });
  const guest = await join(owner.lobby, { join: MANUAL });
  const requests = record(guest.lobby.connections, 'request');
  await network.advance(1000);
  owner.lobby.p2p.broadcast(Uint8Array.of(1));
  await network.run(guest.lobby.connections.accept(owner.id));
  await until(() => stateOf(owner, guest) === 'connected');
  owner.lobby.p2p.broadcast(Uint8Array.of(2));
  await until(() => guest.packets.length > 0);
  expect([requests, guest.packets[0].data[0]]).toEqual([[['request', owner.id]], 2]);
});
