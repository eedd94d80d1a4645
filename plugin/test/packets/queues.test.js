import { createWorld, netError, record } from '../support/players.js';

const filled = (value, size = 1) => new Uint8Array(size).fill(value);

test('packets are polled by channel, or oldest first', async () => {
  const { gather, until } = createWorld();
  const [owner, guest] = await gather(2, {}, { listen: false });
  for (const [value, channel] of [
    [1, 5],
    [2, 0],
    [3, 5],
    [4, 0],
  ])
    guest.lobby.p2p.broadcast(filled(value, value), { channel });
  const { p2p } = owner.lobby;
  await until(() => p2p.available() === 4);
  expect([p2p.available(5), p2p.available(9), p2p.size(0), p2p.size(9)]).toEqual([2, 0, 2, undefined]);
  expect(p2p.peek(0)).toEqual({ from: guest.id, channel: 0, data: filled(2, 2) });
  expect([p2p.read(0).data[0], p2p.pop(5), p2p.read().data[0], p2p.read().data[0]]).toEqual([2, true, 3, 4]);
  expect([p2p.read(), p2p.pop(), p2p.queueInfo().incoming.bytes]).toEqual([undefined, false, 0]);
});

test('a first listener gets what came before it, in order', async () => {
  const { gather, until } = createWorld();
  const [owner, guest] = await gather(2, {}, { listen: false });
  guest.lobby.p2p.broadcast(filled(1));
  await until(() => owner.lobby.p2p.available() === 1);
  const events = record(owner.lobby.p2p, 'packet');
  guest.lobby.p2p.broadcast(filled(2));
  await until(() => events.length === 2);
  expect(events.map(([, { data }]) => data[0])).toEqual([1, 2]);
});

test('a full incoming queue slows the sender until its queue refuses, and nothing accepted is lost', async () => {
  const { network, gather, until } = createWorld();
  const [reader, sender] = await gather(2, {}, { listen: false });
  reader.lobby.p2p.setQueueLimits({ incoming: 50_000 });
  sender.lobby.p2p.setQueueLimits({ outgoing: 200_000 });
  const [fullIn, fullOut] = [reader, sender].map(({ lobby }) => record(lobby.p2p, 'queuefull'));
  let accepted = 0;
  let refusal;
  while (!refusal && accepted < 100) {
    try {
      sender.lobby.p2p.broadcast(filled(accepted, 10_000));
      accepted++;
    } catch (error) {
      refusal = error;
    }
    await network.advance(200);
  }
  expect([refusal, accepted]).toEqual([netError('queue-full'), 23]);
  expect([fullIn, fullOut]).toEqual([[['queuefull', 'incoming', sender.id]], [['queuefull', 'outgoing', reader.id]]]);
  expect(reader.lobby.p2p.queueInfo().incoming).toEqual({ packets: 4, bytes: 40_064, limit: 50_000 });
  expect(sender.lobby.p2p.queueInfo(reader.id).outgoing.packets).toBe(19);

  reader.lobby.p2p.topic('ping').handle(() => 'pong');
  sender.lobby.p2p.setQueueLimits({ outgoing: 300_000 });
  expect(await network.run(sender.lobby.p2p.topic('ping').request(reader.id, null))).toBe('pong');

  const read = [];
  await until(() => {
    for (let packet; (packet = reader.lobby.p2p.read());) read.push(packet.data[9999]);
    return read.length === accepted;
  });
  expect(read).toEqual(Array.from({ length: accepted }, (_, index) => index));
});

test('clear drops what has not left or is unread, by channel', async () => {
  const { network, gather, until } = createWorld();
  const [owner, guest] = await gather(2, { topology: 'fcm' }, { listen: false });
  network.disconnect(guest.id);
  await until(() => guest.lobby.connections.get(owner.id).state === 'interrupted');
  for (const channel of [1, 2, 1, 3]) guest.lobby.p2p.broadcast(filled(channel), { channel });
  expect(guest.lobby.p2p.clear('outgoing', { channel: 1 })).toBe(2);
  network.reconnect(guest.id);
  await until(() => guest.lobby.p2p.queueInfo().outgoing.bytes === 0);
  expect(owner.lobby.p2p.clear('incoming', { channel: 2 })).toBe(1);
  expect([owner.lobby.p2p.read().channel, owner.lobby.p2p.read()]).toEqual([3, undefined]);
});

test('packets for a member who never returns are reported, not dropped silently', async () => {
  const { network, gather, until } = createWorld();
  const [owner, guest] = await gather(2);
  const events = record(owner.lobby.p2p, 'undelivered');
  network.crash(guest.transport);
  for (const value of [1, 2, 3]) owner.lobby.p2p.send(guest.id, filled(value));
  await until(() => events.length > 0);
  expect(events).toEqual([['undelivered', guest.id, 3]]);
});
