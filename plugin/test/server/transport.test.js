import { once } from 'node:events';
import { createServer as createTcpServer } from 'node:net';
import { colyseus } from 'scenelink/colyseus';
import { createSystemClock } from '../../src/core/system-clock.js';
import { decodeValue } from '../../src/core/values.js';
import { FAILURE, REQUEST, encodeFrame } from '../../src/protocol/hub-messages.js';
import { freePort, startServer } from '../support/server.js';
import { until } from '../support/until.js';

const open = (url, clock = createSystemClock()) => colyseus({ url }).open({ runtime: { clock } });

/** A hub answers anything but a greeting with a failure, then closes. */
async function exchange(link, padding = '') {
  const heard = [];
  link.onmessage = (bytes) => heard.push([bytes[0], ...decodeValue(bytes.subarray(1)).slice(0, 2)]);
  link.send(encodeFrame(REQUEST, [7, 'other', padding, 0]), true);
  await new Promise((resolve) => (link.onclose = resolve));
  expect(heard).toEqual([[FAILURE, 7, 'protocol-mismatch']]);
}

let server;
beforeAll(async () => (server = await startServer()));
afterAll(() => server.close());

test.each([
  'http://HOST',
  'ws://HOST/',
  ' WS://HOST \n',
  'HOST',
  'http://HOST/games/arena/',
  'http://HOST/?region=eu#lobby',
])('the url %j reaches the hub', async (form) => {
  await exchange(await open(form.replace('HOST', `127.0.0.1:${server.port}`)).connect(''));
});

test('every spelling of one server is one realm', () => {
  const realms = ['http://a.test/x', 'ws://A.test/x/', 'a.test/x', 'https://a.test/x?y'].map(
    (url) => colyseus({ url }).realm,
  );
  expect(new Set(realms)).toEqual(new Set(['a.test/x']));
});

test.each([undefined, '', 'ftp://a.test', 'http://', 2567])('the url %j is refused at once', (url) => {
  expect(() => colyseus({ url })).toThrow(expect.objectContaining({ code: 'invalid-argument' }));
});

test('a message of over a megabyte arrives whole', async () => {
  await exchange(await open(server.url).connect(''), 'x'.repeat(1_200_000));
});

test('an address that the server gave out replaces the url, and servers run side by side', async () => {
  const other = await startServer();
  const session = open(server.url);
  await session.connect(other.url);
  expect([await server.metric('scenelink_connections'), await other.metric('scenelink_connections')]).toEqual([0, 1]);
  session.close();
  await until(async () => (await other.metric('scenelink_connections')) === 0);
  await other.close();
  await exchange(await open(server.url).connect(''));
});

test('a server that is down is named in the error', async () => {
  const host = `127.0.0.1:${await freePort()}`;
  await expect(open(host).connect('')).rejects.toMatchObject({
    code: 'server-unreachable',
    message: expect.stringContaining(host),
  });
});

describe.each([
  ['never answers', () => {}],
  [
    'gives a seat and never completes the upgrade',
    (socket, request) => {
      const seat = JSON.stringify({ name: 'scenelink', processId: 'a', roomId: 'b', sessionId: 'c' });
      if (request.startsWith('POST')) socket.end(`HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n\r\n${seat}`);
      return request.startsWith('POST');
    },
  ],
])('a server that %s', (_, answer) => {
  test.each(['server-unreachable', 'closed'])('fails the attempt with %s and loses the socket', async (code) => {
    let held;
    const silent = createTcpServer((socket) => {
      socket.on('error', () => {}).once('data', (data) => answer(socket, String(data)) || (held = socket));
    });
    await once(silent.listen(0, '127.0.0.1'), 'listening');
    let expire;
    const session = open(`127.0.0.1:${silent.address().port}`, {
      after: (_, callback) => ((expire = callback), () => {}),
    });
    const attempt = session.connect('');
    await until(() => held);
    if (code === 'closed') session.close();
    else expire();
    await expect(attempt).rejects.toMatchObject({ code });
    await until(() => held.destroyed);
    silent.close();
  });
});

test('a link ends once when the server goes, and Colyseus does not reconnect it', async () => {
  const link = await open(server.url).connect('');
  let ends = 0;
  link.onclose = () => ends++;
  link.send(new Uint8Array(1), true);
  expect(link.bufferedBytes).toBeGreaterThan(0);
  await server.stop();
  await server.start();
  await exchange(await open(server.url).connect(''));
  expect([ends, await server.metric('scenelink_connections')]).toEqual([1, 0]);
});
