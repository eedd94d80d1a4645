import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import WebSocket from 'ws';
import { attachSignalling } from '../../src/server/signalling.js';
import { bundleForNode, createBuildFolder, ROOT } from '../support/bundle.js';
import { until } from '../support/until.js';

const LOBBIES = { ada: 1, bob: 1, cy: 1, eve: 2 };
const ticketOf = (address, edition = 1) => `${address}.${edition}`;
const offer = (dst, sdp = 'v=0') => ({
  type: 'OFFER',
  dst,
  payload: { connectionId: 'c1', label: 'l', sdp: { type: 'offer', sdp } },
});

let httpServer, signalling, origin;

beforeEach(async () => {
  httpServer = createServer((_request, response) => response.writeHead(404).end()).listen(0, '127.0.0.1');
  await once(httpServer, 'listening');
  origin = `127.0.0.1:${httpServer.address().port}`;
  signalling = attachSignalling({
    httpServer,
    verifyTicket(address, ticket) {
      if (ticket === 'throw') throw new Error('a faulty check');
      return ticket.startsWith(`${address}.`);
    },
    maySignal: (from, to) => from !== to && LOBBIES[from] === LOBBIES[to],
    isOriginAllowed: (page) => page !== 'http://elsewhere.test',
    log: () => {},
  });
});

afterEach(() => {
  signalling.close();
  httpServer.close();
});

async function connect(address, ticket = ticketOf(address)) {
  const socket = new WebSocket(`ws://${origin}/peerjs/peerjs?key=peerjs&id=${address}&token=${ticket}`);
  const client = { socket, heard: [], closed: false, send: (signal) => socket.send(JSON.stringify(signal)) };
  socket.on('message', (data) => client.heard.push(JSON.parse(data)));
  socket.on('error', () => {}).on('close', () => (client.closed = true));
  await until(() => client.heard.length);
  expect(client.heard.shift()).toEqual({ type: 'OPEN' });
  return client;
}

function statusOf(target, options) {
  const socket = new WebSocket(`ws://${origin}${target}`, options).on('error', () => {});
  return new Promise((resolve) => {
    socket
      .on('open', () => resolve(101))
      .on('unexpected-response', (_request, response) => resolve(response.statusCode));
  }).finally(() => socket.terminate());
}

test('members of a lobby signal to each other, under the address that their ticket proves', async () => {
  const [ada, bob] = [await connect('ada'), await connect('bob')];
  ada.send({ ...offer('bob'), src: 'cy' });
  expect(await until(() => bob.heard[0])).toEqual({ ...offer('bob'), src: 'ada' });
});

test.each([
  ['no ticket', '/peerjs/peerjs?id=ada', 400],
  ["another's ticket", '/peerjs/peerjs?id=ada&token=bob.1', 401],
  ['a second id', '/peerjs/peerjs?id=bob&token=bob.1&id=ada', 400],
  ['a second ticket', '/peerjs/peerjs?id=ada&token=ada.1&token=x', 400],
  ['a ticket whose check throws', '/peerjs/peerjs?id=ada&token=throw', 401],
  ['a broken escape', '/peerjs/peerjs?id=%E0%A4%A&token=%', 401],
  ['another path', '/peerjs/peers?id=ada&token=ada.1', 404],
])('a socket with %s is refused', async (_what, target, status) => {
  expect(await statusOf(target)).toBe(status);
});

test('a page of another origin is refused, and nobody can list peers', async () => {
  expect(await statusOf('/peerjs/peerjs?id=ada&token=ada.1', { origin: 'http://elsewhere.test' })).toBe(403);
  expect((await fetch(`http://${origin}/peerjs/peerjs/peers`)).status).toBe(404);
});

test('an offer across lobbies is refused alike for a present and an absent member', async () => {
  const [ada, eve] = [await connect('ada'), await connect('eve')];
  eve.send(offer('ada'));
  eve.send(offer('bob'));
  await until(() => eve.heard.length === 2);
  expect(eve.heard).toEqual(['ada', 'bob'].map((src) => ({ type: 'LEAVE', src, payload: { connectionId: 'c1' } })));
  expect(ada.heard).toEqual([]);
});

test('a member who returns with a new ticket replaces the lingering socket', async () => {
  const [stale, bob] = [await connect('ada'), await connect('bob')];
  const ada = await connect('ada', ticketOf('ada', 2));
  await until(() => stale.closed);
  bob.send(offer('ada'));
  expect(await until(() => ada.heard[0])).toMatchObject({ src: 'bob' });
});

test('an offer waits for a member who is about to connect, and expires for one who does not', async () => {
  const ada = await connect('ada');
  ada.send(offer('bob'));
  ada.send(offer('cy'));
  ada.send(offer('ada'));
  await until(() => ada.heard.shift());
  const bob = await connect('bob');
  expect(await until(() => bob.heard[0])).toMatchObject({ type: 'OFFER', src: 'ada' });
  expect(await until(() => ada.heard[0])).toMatchObject({ type: 'EXPIRE', src: 'cy' });
});

test('what waits for an absent member is bounded', async () => {
  const ada = await connect('ada');
  for (let count = 0; count < 100; count++) ada.send(offer('bob', 'x'.repeat(15_000)));
  ada.send(offer('ada'));
  await until(() => ada.heard.length);
  const bob = await connect('bob');
  ada.send(offer('bob', 'last'));
  await until(() => bob.heard.at(-1)?.payload.sdp.sdp === 'last');
  expect(bob.heard.length).toBeGreaterThan(30);
  expect(bob.heard.length).toBeLessThan(50);
});

test.each([
  ['text that is not JSON', '{'],
  ['null', 'null'],
  ['binary', Buffer.from([0xff, 0, 0xfe])],
  ['an unknown type', '{"type":"constructor"}'],
  ["the server's own kind of message", JSON.stringify({ ...offer('bob'), type: 'EXPIRE' })],
  ['no addressee', '{"type":"LEAVE"}'],
  ['too many bytes', JSON.stringify(offer('bob', 'x'.repeat(17_000)))],
  [
    'deep nesting',
    `{"type":"OFFER","dst":"bob","payload":{"connectionId":"c","sdp":${'['.repeat(8000)}${']'.repeat(8000)}}}`,
  ],
])('%s closes the sender and nobody else', async (_what, frame) => {
  const [ada, bob, cy] = [await connect('ada'), await connect('bob'), await connect('cy')];
  ada.socket.send(frame);
  await until(() => ada.closed);
  cy.send(offer('bob'));
  await until(() => bob.heard.length);
  expect(bob.heard).toMatchObject([{ src: 'cy' }]);
});

test('sending or connecting too fast is stopped', async () => {
  const ada = await connect('ada');
  for (let count = 0; count < 10_000; count++) ada.send({ type: 'HEARTBEAT' });
  await until(() => ada.closed);
  const statuses = await Promise.all(Array.from({ length: 40 }, () => statusOf('/peerjs/peerjs?id=bob&token=bob.1')));
  expect(statuses).toContain(101);
  expect(statuses).toContain(429);
});

test('closing leaves nothing that keeps the process alive', async () => {
  const folder = createBuildFolder();
  const script = join(folder.path, 'script.js');
  writeFileSync(
    script,
    `import { createServer } from 'node:http';
     import { attachSignalling } from ${JSON.stringify(join(ROOT, 'plugin/src/server/signalling.ts'))};
     setTimeout(attachSignalling({ httpServer: createServer() }).close, 1200);`,
  );
  const child = spawn(process.execPath, [await bundleForNode(script, join(folder.path, 'built.js'))], {
    timeout: 30_000,
  });
  expect(await once(child, 'exit').finally(folder.remove)).toEqual([0, null]);
});
