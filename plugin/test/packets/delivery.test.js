import { createWorld, netError, record } from '../support/players.js';

const firstBytes = (packets) => packets.map(({ data }) => data[0]);

/** A world in which the test sees every packet, and may lose those that `lose` picks. */
function watchedWorld(options) {
  const wire = { packets: [], lose: () => false };
  const link = (packet) => (wire.packets.push(packet), wire.lose(packet) ? null : 20);
  return { ...createWorld({ link, ...options }), wire };
}

test('a lost unreliable packet is not sent again, and a lost reliable one is', async () => {
  const { network, gather, wire } = watchedWorld();
  const [owner, guest] = await gather(2);
  wire.lose = () => true;
  guest.lobby.p2p.broadcast(Uint8Array.of(1), { reliability: 'unreliable' });
  guest.lobby.p2p.broadcast(Uint8Array.of(2), { reliability: 'reliable-unordered' });
  await network.advance(10);
  wire.lose = () => false;
  await network.advance(3000);
  expect(firstBytes(owner.packets)).toEqual([2]);
});

test('on a steady route no reliable packet is sent twice, however slow the route', async () => {
  let copies = 0;
  const { network, gather } = createWorld({ link: ({ bytes }) => ((copies += bytes.length > 3000), 600) });
  const [owner, guest] = await gather(2);
  await network.advance(10_000);
  guest.lobby.p2p.broadcast(new Uint8Array(4000));
  await network.advance(10_000);
  expect([owner.packets.length, copies]).toEqual([1, 1]);
});

test('small packets of one frame share a datagram, and a flush sends at once', async () => {
  const { network, gather, wire } = watchedWorld();
  const [owner, guest] = await gather(2);
  const sent = () => wire.packets.filter(({ from, bytes }) => from === guest.id && bytes.length > 20);
  wire.packets.length = 0;
  for (let index = 0; index < 30; index++)
    guest.lobby.p2p.broadcast(new Uint8Array(20).fill(index), { reliability: 'unreliable' });
  expect(sent()).toHaveLength(0);
  guest.lobby.p2p.flush();
  expect(sent()).toHaveLength(1);
  for (let index = 0; index < 100; index++)
    guest.lobby.p2p.broadcast(new Uint8Array(20), { reliability: 'unreliable' });
  await network.advance(100);
  expect([sent().length, owner.packets.length]).toEqual([3, 130]);
  expect(Math.max(...sent().map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(1210);
});

test('a packet is a copy of any view or buffer, and may go to its own sender', async () => {
  const { gather, until } = createWorld();
  const [owner] = await gather(1);
  const floats = Float32Array.of(1, 2.5, 3);
  owner.lobby.p2p.send(owner.lobby.id, floats.subarray(1, 2));
  owner.lobby.p2p.send(owner.id, floats.buffer);
  floats.fill(0);
  await until(() => owner.packets.length === 2);
  expect(owner.packets.map(({ data }) => [...new Float32Array(data.buffer)])).toEqual([[2.5], [1, 2.5, 3]]);
});

test('bad sends name their cause, and send nothing', async () => {
  const { network, gather } = createWorld();
  const [owner, { lobby }] = await gather(2);
  const one = Uint8Array.of(1);
  for (const [args, code] of [
    [['nobody', one], 'not-a-member'],
    [[undefined, one], 'not-a-member'],
    [[owner.id, 'text'], 'invalid-argument'],
    [[owner.id, [1, 2]], 'invalid-argument'],
    [[owner.id, one, { channel: 256 }], 'invalid-argument'],
    [[owner.id, one, { channel: 1.5 }], 'invalid-argument'],
    [[owner.id, one, { reliability: 'fast' }], 'invalid-argument'],
    [[owner.id, new Uint8Array(1201), { reliability: 'unreliable' }], 'too-large'],
    [[owner.id, new Uint8Array(2 ** 20 + 1)], 'too-large'],
  ]) {
    expect(() => lobby.p2p.send(...args)).toThrow(netError(code));
  }
  await network.advance(1000);
  expect(owner.packets).toEqual([]);
});

test("a star's owner forwards what its game never sees", async () => {
  const { gather, until, wire } = watchedWorld();
  const [owner, a, b] = await gather(3, { topology: 'star' });
  a.lobby.p2p.send(b.id, Uint8Array.of(1));
  a.lobby.p2p.send(b.id, Uint8Array.of(2), { reliability: 'unreliable' });
  await until(() => b.packets.length === 2);
  expect([owner.packets, b.packets.map(({ from }) => from)]).toEqual([[], [a.id, a.id]]);
  expect(wire.packets.filter(({ from, to }) => from === a.id && to === b.id)).toEqual([]);
  expect(a.lobby.connections.get(b.id).forwardedBy).toBe(owner.id);
});

test('a large packet reports progress at both ends, and holds up neither sync nor other streams', async () => {
  const { network, gather, until } = createWorld({ like: 'colyseus' });
  const [owner, guest] = await gather(2);
  const make = () => ({ x: 0, y: 0, rotation: 0 });
  owner.lobby.sync.define('ship', make);
  const [out, into] = [guest, owner].map(({ lobby }) => record(lobby.p2p, 'progress'));
  guest.lobby.p2p.broadcast(new Uint8Array(2 ** 20), { channel: 7 });
  guest.lobby.p2p.broadcast(Uint8Array.of(5), { reliability: 'reliable-unordered' });
  guest.lobby.sync.define('ship', make).spawn();
  await until(() => (guest.net.update(), owner.net.update(), owner.lobby.sync.entities.size === 1));
  expect(firstBytes(owner.packets)).toEqual([5]);
  await until(() => owner.packets.length === 2);
  await network.advance(1000);
  for (const [events, direction, memberId] of [
    [out, 'outgoing', owner.id],
    [into, 'incoming', guest.id],
  ]) {
    const bytes = events.map(([, progress]) => progress.bytes);
    expect([bytes.length, bytes]).toEqual([129, bytes.toSorted((a, b) => a - b)]);
    expect(events.at(-1)[1]).toEqual({ memberId, direction, channel: 7, bytes: 2 ** 20, totalBytes: 2 ** 20 });
  }
});

test('before a link is up, reliable and delayed packets wait, and other unreliable ones are dropped', async () => {
  const { network, gather, join } = createWorld();
  const [owner] = await gather(1, {}, { relay: 'never' });
  const { lobby } = await join(owner.lobby);
  expect(lobby.connections.get(owner.id).state).toBe('finding-route');
  lobby.p2p.broadcast(Uint8Array.of(1));
  lobby.p2p.broadcast(Uint8Array.of(2), { reliability: 'unreliable' });
  lobby.p2p.broadcast(Uint8Array.of(3), { reliability: 'unreliable', delayed: true });
  await network.advance(3000);
  expect(firstBytes(owner.packets).sort()).toEqual([1, 3]);
});
