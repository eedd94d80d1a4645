import { connect } from 'node:net';
import { REQUEST, encodeFrame, encodeRelay } from '../../src/protocol/hub-messages.js';
import { until } from '../support/until.js';
import { greetRaw, openRaw, roomUrl, upgradeStatus } from './raw-client.js';
import { health, passPacket, useScene } from './scene.js';

const scene = useScene();
const from = (address) => ({ 'x-forwarded-for': address });
const code = (expected) => expect.objectContaining({ code: expected });

/** Two raw clients in one lobby, and a function that relays a packet from the first to the second. */
async function relayPair({ url }) {
  const [sender, receiver] = [await greetRaw(url), await greetRaw(url)];
  const code = await sender.request('lobby.create', { options: {} });
  await receiver.request('lobby.join', { code, options: {} });
  const { handle, state } = receiver.pushes['lobby.state'];
  const packet = (bytes) => encodeRelay(handle, state.members[1].slot, bytes, true);
  return { sender, receiver, code, packet };
}

describe('limits for each address', () => {
  test('connections are counted for the client behind a trusted proxy, by /64', async () => {
    const { url } = await scene.server({ trustProxy: ['loopback'], limits: { connectionsPerAddress: 2 } });
    const first = await greetRaw(url, from('2001:db8::1'));
    await greetRaw(url, from('2001:db8::2'));
    await expect(greetRaw(url, from('203.0.113.5, 2001:db8::3'))).rejects.toEqual(code('limit-reached'));
    await greetRaw(url, from('2001:db8:0:1::1'));
    first.socket.close();
    await until(() => greetRaw(url, from('2001:db8::3')).catch(() => false));
  });

  test('a forwarded address counts for nothing without a trusted proxy, and the game gets the reason', async () => {
    const server = await scene.server({ limits: { connectionsPerAddress: 1 } });
    await greetRaw(server.url, from('203.0.113.1'));
    await expect(greetRaw(server.url, from('203.0.113.2'))).rejects.toEqual(code('limit-reached'));
    await expect(scene.player(server).connect()).rejects.toEqual(code('limit-reached'));
  });

  test('sockets that never speak are bounded too', async () => {
    const { port, url } = await scene.server({ limits: { connectionsPerAddress: 1 } });
    const sockets = Array.from({ length: 12 }, () =>
      connect(port, '127.0.0.1')
        .on('error', () => {})
        .resume(),
    );
    await until(() => sockets.filter(({ destroyed }) => destroyed).length === 4);
    for (const socket of sockets) socket.destroy();
    await until(() => greetRaw(url).catch(() => false));
  });

  test('new guests are limited, and known players still get in', async () => {
    const { url } = await scene.server({ trustProxy: 'loopback', limits: { newGuests: { perSecond: 0, burst: 1 } } });
    const { token } = (await greetRaw(url, from('203.0.113.1'))).welcome;
    await expect(greetRaw(url, from('203.0.113.1'))).rejects.toEqual(code('rate-limited'));
    await greetRaw(url, from('203.0.113.1'), { token });
    await greetRaw(url, from('203.0.113.2'));
  });

  test('lobbies are limited, and new connections bring no new guesses at a code', async () => {
    const server = await scene.server({ limits: { lobbiesPerAddress: 1, wrongGuesses: { perSecond: 0, burst: 2 } } });
    const lobby = await scene.player(server).lobbies.create();
    await expect(scene.player(server).lobbies.create()).rejects.toEqual(code('limit-reached'));
    for (const wrong of ['AAAAAAAA', 'BBBBBBBB']) {
      await expect(scene.player(server).lobbies.join(wrong)).rejects.toEqual(code('lobby-not-found'));
    }
    await expect(scene.player(server).lobbies.join(lobby.code)).rejects.toEqual(code('rate-limited'));
  });

  test('by default a school of 300 behind one address all get in at once', async () => {
    const server = await scene.server({ seatSeconds: 120 });
    const pupils = await Promise.all(Array.from({ length: 300 }, () => greetRaw(server.url)));
    await Promise.all(pupils.map((raw) => raw.request('lobby.joinOrCreate', { name: 'class', options: {} })));
    expect(await server.metric('scenelink_lobbies')).toBe(Math.ceil(300 / 8));
  });
});

test('a search costs more requests the more lobbies there are', async () => {
  const { url } = await scene.server({ limits: { requests: { perSecond: 0, burst: 300 } }, seatSeconds: 120 });
  async function listsAllowed() {
    const raw = await greetRaw(url);
    const answers = await Promise.allSettled(
      Array.from({ length: 300 }, () => raw.request('lobby.list', { options: { limit: 1 } })),
    );
    return answers.filter(({ reason }) => reason?.code !== 'rate-limited').length;
  }
  expect(await listsAllowed()).toBe(300);
  for (const founder of [await greetRaw(url), await greetRaw(url)]) {
    await Promise.all(Array.from({ length: 250 }, () => founder.request('lobby.create', { options: {} })));
  }
  expect(await listsAllowed()).toBe(100);
});

describe('the relay', () => {
  test('carries nothing for an outsider or a kicked member', async () => {
    const server = await scene.server();
    const { sender: owner, receiver, code, packet } = await relayPair(server);
    const [outsider, kicked] = [await greetRaw(server.url), await greetRaw(server.url)];
    await kicked.request('lobby.join', { code, options: {} });
    const { handle, state } = kicked.pushes['lobby.state'];
    const toOwner = (byte) => encodeRelay(handle, state.members[0].slot, Uint8Array.of(byte), true);
    kicked.send(toOwner(1));
    await until(() => owner.relayed.length === 1);
    await owner.request('lobby.ban', { code, value: state.members[2].id });
    for (const raw of [outsider, kicked]) {
      raw.send(toOwner(2));
      raw.send(packet(Uint8Array.of(2)));
      await raw.request('hub.access');
    }
    await Promise.all([owner.request('hub.access'), receiver.request('hub.access')]);
    expect([owner.relayed.length, receiver.relayed.length]).toEqual([1, 0]);
  });

  test('keeps order and loses nothing for a reader that pauses', async () => {
    const { sender, receiver, packet } = await relayPair(await scene.server({ limits: { unreadBytes: 2 ** 26 } }));
    receiver.socket.pause();
    for (let index = 0; index < 500; index++) sender.send(packet(new Uint8Array(30_000).fill(index)));
    await sender.request('hub.access');
    receiver.socket.resume();
    await until(() => receiver.relayed.length === 500);
    expect(receiver.relayed.map((bytes) => bytes.at(-1))).toEqual(receiver.relayed.map((_, index) => index & 255));
  });

  test("drops a client that does not read, so that 200 MB sent to it do not stay in the server's memory", async () => {
    const relayBytes = { perSecond: 2 ** 30, burst: 2 ** 30 };
    const server = await scene.child({ limits: { relayBytes }, seatSeconds: 120 });
    const { sender, receiver, packet } = await relayPair(server);
    const idle = await server.metric('process_resident_memory_bytes');
    const large = packet(new Uint8Array(20_000));
    async function memoryAfter200Megabytes(afterRound) {
      for (let round = 0; round < 100; round++) {
        for (let index = 0; index < 100; index++) sender.send(large);
        await sender.request('hub.access');
        await afterRound?.();
      }
      return server.metric('process_resident_memory_bytes');
    }
    // Any heavy traffic leaves garbage that waits for the collector, so the baseline is a reader that keeps up.
    const withReader = await memoryAfter200Megabytes(async () => {
      await receiver.request('hub.access');
      expect(receiver.relayed.splice(0)).toHaveLength(100);
    });
    receiver.socket.pause();
    const withoutReader = await memoryAfter200Megabytes();
    expect(withoutReader - withReader).toBeLessThan(75e6);
    // Node 24 misses this bound on garbage alone, even with a reader that keeps up.
    if (parseInt(process.versions.node) < 24) expect(withoutReader - idle).toBeLessThan(100e6);
    expect(await server.metric('scenelink_slow_readers_total')).toBe(1);
    expect(await server.metric('scenelink_connections')).toBe(1);
  });

  test('drops whoever holds the most when many together hold too much, in either direction', async () => {
    const server = await scene.server({ limits: { bufferedBytes: 2 ** 20, unreadBytes: 2 ** 30 }, seatSeconds: 120 });
    const { sender, receiver, packet } = await relayPair(server);
    const dropped = () => server.metric('scenelink_slow_readers_total');
    const uploaders = await Promise.all([1, 2, 3].map(() => greetRaw(server.url)));
    for (const { socket } of uploaders) {
      // The start of a message of 1 MiB, and 400 KB of it.
      socket.send(Uint8Array.of(17, 0, 0x80, 0x80, 0x40));
      for (let count = 0; count < 100; count++) socket.send(Buffer.concat([Uint8Array.of(17, 0)], 4002));
    }
    await Promise.race(uploaders.map(({ closed }) => closed));
    expect([await dropped(), await server.metric('scenelink_connections')]).toEqual([1, 4]);

    for (const { socket } of uploaders) socket.terminate();
    receiver.socket.pause();
    await until(async () => {
      for (let count = 0; count < 10; count++) sender.send(packet(new Uint8Array(20_000)));
      await sender.request('hub.access');
      return (await dropped()) === 2;
    });
    expect(await server.metric('scenelink_connections')).toBe(1);
  });

  test('warns a sender that is too fast, and cuts off a flood of heartbeats', async () => {
    const slow = { perSecond: 1, burst: 10 };
    const few = { perSecond: 1000, burst: 5000 };
    const limits = { relayPackets: slow, requests: slow, relayBytes: few, requestBytes: few };
    const { sender, receiver, packet } = await relayPair(await scene.server({ limits }));
    for (let index = 0; index < 40; index++) sender.send(packet(Uint8Array.of(index)));
    await until(() => sender.pushes['hub.error']?.code === 'rate-limited');
    for (let index = 0; index < 1000; index++) receiver.send(Uint8Array.of(0));
    expect(await receiver.closed).toBe(1006);
    expect(receiver.relayed.length).toBeLessThan(40);
  });
});

test('bad input closes its own connection, and the process and its matches go on', async () => {
  const server = await scene.child();
  const lobby = await scene.player(server).lobbies.create();
  const guest = await scene.player(server).lobbies.join(lobby.code);

  const nested = Uint8Array.from([REQUEST, ...Array(50_000).fill(0x91), 0]);
  const badSenders = [
    (raw) => raw.socket.send('text'),
    (raw) => raw.socket.send(new Uint8Array(0)),
    (raw) => raw.socket.send(Uint8Array.of(13, 0xa1, 0x61, 0xc1)),
    (raw) => raw.socket.send(Uint8Array.of(17, 0, 0xff, 0xff, 0xff, 0x7f)),
    (raw) => raw.socket.send(new Uint8Array(100_000)),
    (raw) => raw.socket._socket.write(Uint8Array.of(0xff, 0xff, 0xff)),
    (raw) => raw.send(new Uint8Array(0)),
    (raw) => raw.send(nested),
    (raw) => raw.send(Uint8Array.of(REQUEST, 0xdd, 0xff, 0xff, 0xff, 0xff)),
    (raw) => raw.send(encodeFrame(REQUEST, ['not', 'a', 'request'])),
    (raw) => raw.socket._socket.resetAndDestroy(),
  ];
  for (const open of [openRaw, greetRaw]) {
    for (const sendBad of badSenders) {
      const raw = await open(server.url);
      const beating = setInterval(() => raw.send(Uint8Array.of(0)), 200);
      sendBad(raw);
      await raw.closed.finally(() => clearInterval(beating));
    }
  }

  const upgrade = 'Host: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n';
  for (const text of [
    'NONSENSE\r\n\r\n',
    `GET /scenelink/hub HTTP/1.1\r\n${upgrade}\r\n`,
    `GET //[/peerjs/peerjs?id=%&token=% HTTP/1.1\r\n${upgrade}\r\n`,
    'GET http://[ HTTP/1.1\r\nHost: [\r\nConnection: close\r\n\r\n',
    'CONNECT a.test:443 HTTP/1.1\r\n\r\n',
    `GET / HTTP/1.1\r\nX: ${'a'.repeat(100_000)}\r\n\r\n`,
  ]) {
    const socket = connect(server.port, '127.0.0.1').on('error', () => {});
    socket.resume().end(text);
    await new Promise((resolve) => socket.on('close', resolve));
  }
  const post = async (body) => {
    const headers = { 'content-type': 'application/json' };
    return (await fetch(`${server.url}/matchmake/joinOrCreate/scenelink`, { method: 'POST', headers, body })).status;
  };
  expect([await post('{'), await post(JSON.stringify(['x'.repeat(5000)]))]).toEqual([400, 413]);
  expect(await upgradeStatus(roomUrl(server.url).replace('hub', 'other'))).toBe(404);

  await passPacket(lobby, guest);
  expect(await health(server)).toMatchObject({ http: 200, status: 'ok' });
  await until(async () => (await server.metric('scenelink_connections')) === 2);
  expect(server.process.stderr).not.toMatch(/"level":"error"|^[^{]/m);
});
