import { jest } from '@jest/globals';
import { createWorld, netError, record } from '../support/players.js';

const routeOf = (from, to) => from.lobby.connections.get(to.id).route;
const isPeerToPeer = ({ from, to }) => from !== 'server' && to !== 'server';

test('play starts on the relay, moves to a direct link and back, and each packet arrives once and in order', async () => {
  const { network, gather, join, until } = createWorld();
  const [owner] = await gather(1);
  const guest = await join(owner.lobby);
  const changes = record(guest.lobby.connections, 'change');
  let sent = 0;
  const sendUntil = (route) =>
    until(() => (guest.lobby.p2p.broadcast(Uint16Array.of(sent++)), routeOf(guest, owner) === route));
  expect(routeOf(guest, owner)).toBe('relayed');
  await sendUntil('direct');
  network.disconnect(owner.id, guest.id);
  expect(await sendUntil('relayed')).toBeLessThan(2000);
  network.reconnect(owner.id, guest.id);
  await sendUntil('direct');
  await network.advance(3000);
  expect(owner.packets.map(({ data }) => new Uint16Array(data.buffer)[0])).toEqual(
    Array.from({ length: sent }, (_, index) => index),
  );
  expect(changes.map(([, { state, route }]) => `${state} ${route}`)).toEqual([
    'connected direct',
    'connected relayed',
    'connected direct',
  ]);
});

test('where no direct link can be made, play goes on over the relay', async () => {
  const { network, gather } = createWorld({ link: (packet) => (isPeerToPeer(packet) ? null : 20) });
  const [owner, guest] = await gather(2);
  await network.advance(60_000);
  guest.lobby.p2p.broadcast(Uint8Array.of(1), { reliability: 'unreliable' });
  await network.advance(100);
  expect([routeOf(guest, owner), owner.packets.length, guest.errors]).toEqual(['relayed', 1, []]);
});

test.each(['hybrid', 'peerjs'])(
  'like %s, with one pair of a mesh blocked, everyone gets each broadcast once',
  async (like) => {
    const { network, gather } = createWorld({ like, link: { latencyMs: 20 } });
    const members = await gather(3, { topology: 'fcm' });
    const [owner, a, b] = members;
    network.disconnect(a.id, b.id);
    await network.advance(2000);
    for (const reliability of ['reliable', 'unreliable']) {
      for (const { lobby } of members) lobby.p2p.broadcast(Uint8Array.of(1), { reliability });
    }
    await network.advance(2000);
    expect(members.map(({ packets }) => packets.length)).toEqual([4, 4, 4]);
    expect([routeOf(a, b), routeOf(a, owner), routeOf(b, owner)]).toEqual(['relayed', 'direct', 'direct']);
  },
);

test("with relay 'force', nothing passes between two players' own addresses", async () => {
  const paths = [];
  const { network, gather, join } = createWorld({ link: (packet) => (isPeerToPeer(packet) && paths.push(packet), 20) });
  const [first] = await gather(1, { topology: 'fcm' });
  const hidden = await join(first.lobby, { relay: 'force' });
  const last = await join(first.lobby);
  hidden.lobby.p2p.broadcast(Uint8Array.of(1));
  await network.advance(10_000);
  expect([first.packets.length, last.packets.length, routeOf(first, last)]).toEqual([1, 1, 'direct']);
  expect(paths.filter(({ from, to }) => from === hidden.id || to === hidden.id)).toEqual([]);
});

test("with relay 'never', only the unreachable member fails, by id, and a conflict of policies is named", async () => {
  const { network, gather, join, player, until } = createWorld();
  const [live, absent] = await gather(2, { topology: 'fcm' });
  const hidden = await join(live.lobby, { relay: 'force' });
  const { id, net, errors } = player({ relay: 'never' });
  network.disconnect(id, absent.id);
  const lobby = await network.run(net.lobbies.join(live.lobby.code));
  lobby.p2p.broadcast(Uint8Array.of(1));
  await until(() => errors.length > 0);
  expect(errors).toEqual([
    expect.objectContaining({ code: 'peer-unreachable', message: expect.stringContaining(absent.id) }),
  ]);
  expect(lobby.connections.all.map(({ state, closeReason }) => closeReason ?? state)).toEqual([
    'connected',
    'finding-route',
    'no-route',
  ]);
  expect([live.packets.length, absent.packets.length]).toEqual([1, 0]);
  expect(() => lobby.p2p.send(hidden.id, Uint8Array.of(1))).toThrow(netError('not-connected'));
});

test("relay 'never' is refused by a transport that only relays", async () => {
  await expect(createWorld({ like: 'colyseus' }).gather(1, {}, { relay: 'never' })).rejects.toEqual(
    netError('unsupported'),
  );
});

test('ping, jitter, loss and bytes describe the link', async () => {
  const { network, gather } = createWorld({ link: { latencyMs: 50, jitterMs: 20, loss: 0.1 } });
  const [owner, guest] = await gather(2);
  guest.lobby.p2p.broadcast(new Uint8Array(10_000));
  await network.advance(30_000);
  const { pingMs, jitterMs, loss, bytesSent } = guest.lobby.connections.get(owner.id);
  const within = (value, low, high) => value > low && value < high;
  expect([within(pingMs, 85, 115), within(jitterMs, 5, 25), within(loss, 0.05, 0.35)]).toEqual([true, true, true]);
  expect(within(bytesSent, 10_000, 25_000)).toBe(true);
  expect(owner.lobby.connections.get(guest.id).bytesReceived).toBeGreaterThan(10_000);
});

test("on a busy link pings ride on the game's datagrams, and their wait is not counted", async () => {
  let datagrams = 0;
  const link = ({ from, to }) => (from !== 'server' && to !== 'server' && datagrams++, 40);
  const { network, gather } = createWorld({ link });
  const members = await gather(2);
  for (let frame = -20; frame < 200; frame++) {
    if (frame === 0) datagrams = 0;
    for (const { lobby } of members) lobby.p2p.broadcast(Uint8Array.of(1), { reliability: 'unreliable' });
    await network.advance(47);
  }
  // The shared clock adds two a second. Lone pings and pongs would add sixteen.
  expect(datagrams - 400).toBeLessThan(3 * 9.4);
  const { route, pingMs, loss } = members[0].lobby.connections.get(members[1].id);
  expect([route, Math.round(pingMs), loss]).toEqual(['direct', 80, 0]);
});

test('the log level decides what reaches the console', async () => {
  const debug = jest.spyOn(console, 'debug').mockImplementation(() => {});
  const { network, gather, join } = createWorld();
  const [owner] = await gather(2);
  expect(debug).not.toHaveBeenCalled();
  owner.net.logLevel = 'debug';
  const guest = await join(owner.lobby);
  await network.advance(100);
  expect(debug).toHaveBeenCalledWith(expect.any(String), expect.stringContaining(guest.id));
  debug.mockRestore();
});
