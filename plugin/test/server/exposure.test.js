import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { dirname, join } from 'node:path';
import { WebSocket } from 'ws';
import { Access } from '../../src/server/access.js';
import { createLog } from '../../src/server/log.js';
import { resolveSettings } from '../../src/server/settings.js';
import { until } from '../support/until.js';
import { greetRaw, roomUrl, upgradeStatus } from './raw-client.js';
import { useScene } from './scene.js';

const scene = useScene();

/** Unlike `fetch`, this sends the path as it is written. */
async function request({ port }, path, headers) {
  const [response] = await once(get({ host: '127.0.0.1', port, path, headers, agent: false }), 'response');
  return { status: response.statusCode, headers: response.headers, body: (await response.toArray()).join('') };
}

async function signallingUrl(server, raw) {
  const { ticket } = await raw.request('hub.access');
  const query = new URLSearchParams({ key: 'peerjs', id: raw.address, token: ticket });
  return `${server.url.replace('http', 'ws')}/peerjs/peerjs?${query}`;
}

describe('the signing secret', () => {
  test('is made once, is private, and keeps identities across a restart', async () => {
    const data = join(scene.folder(), 'new', 'data');
    const [server, twin] = await Promise.all([scene.server({ data }), scene.server({ data })]);
    const secret = join(data, 'secret');
    expect([statSync(data).mode & 0o777, statSync(secret).mode & 0o777]).toEqual([0o700, 0o600]);
    const { token, playerId } = (await greetRaw(server.url)).welcome;
    expect((await greetRaw(twin.url, {}, { token })).welcome.playerId).toBe(playerId);

    await server.stop();
    chmodSync(secret, 0o644);
    await server.start();
    expect((await greetRaw(server.url, {}, { token })).welcome.playerId).toBe(playerId);
    expect(statSync(secret).mode & 0o777).toBe(0o600);
    const stranger = await scene.server();
    expect((await greetRaw(stranger.url, {}, { token })).welcome.playerId).not.toBe(playerId);
  });

  test('is never replaced when its file is damaged', async () => {
    const data = scene.folder();
    writeFileSync(join(data, 'secret'), 'short');
    await expect(scene.server({ data })).rejects.toThrow(/secret in .* is damaged/);
    expect(readFileSync(join(data, 'secret'), 'utf8')).toBe('short');
  });
});

describe('the log', () => {
  test('holds no secret, key, token or ticket at its most talkative', async () => {
    const keys = { serverKey: 'the-server-key-0123', turnSecret: 'the-turn-secret' };
    const server = await scene.server({ ...keys, turn: ['turn:turn.test'], logLevel: 'debug' });
    const raw = await greetRaw(server.url, {}, { serverKey: keys.serverKey });
    const { ticket } = await raw.request('hub.access');
    await expect(greetRaw(server.url, {}, { serverKey: 'a-wrong-server-key' })).rejects.toThrow(/does not match/);
    await expect(raw.hello({ token: raw.welcome.token })).rejects.toThrow();
    await server.stop();
    const text = JSON.stringify(server.logs);
    expect(text).toContain('A client connected.');
    const secret = readFileSync(join(server.data, 'secret'), 'utf8').trim();
    for (const hidden of [secret, ...Object.values(keys), 'a-wrong-server-key', raw.welcome.token, ticket]) {
      expect(text).not.toContain(hidden);
    }
  });

  test("blanks passwords that a library's message repeats, and keeps text as text", () => {
    const lines = [];
    const database = 'postgres://game:p%40ss+word@db.test/game';
    const log = createLog(resolveSettings({ database, log: (entry) => lines.push(entry) }));
    log('error', `%s\n${database}`, { stack: 'password p@ss+word refused' });
    expect(lines).toMatchObject([
      { level: 'error', msg: '%s\npostgres://game:[hidden]@db.test/game', stack: 'password [hidden] refused' },
    ]);
  });
});

describe('origins', () => {
  const origins = ['https://Game.test:443/play/', 'https://*.itch.test'];

  test.each([
    ['https://game.test', 200],
    ['https://a.b.itch.test', 200],
    ['OWN', 200],
    ['http://game.test', 403],
    ['https://game.test.other.test', 403],
    ['https://notitch.test', 403],
    ['null', 403],
  ])('a page of %s gets %i from matchmaking, and the like from both sockets', async (site, status) => {
    const server = await scene.server({ origins });
    const headers = { origin: site.replace('OWN', server.url) };
    const seat = await fetch(`${server.url}/matchmake/joinOrCreate/scenelink`, { method: 'POST', headers });
    expect(seat.status).toBe(status);
    const sockets = [roomUrl(server.url), await signallingUrl(server, await greetRaw(server.url))];
    for (const url of sockets) expect(await upgradeStatus(url, headers)).toBe(status === 200 ? 101 : 403);
  });

  test('a refused game is told what to change', async () => {
    const { url } = await scene.server({ origins });
    await scene.player({ url }).connect();
    const { Client } = await import('@colyseus/sdk');
    const client = new Client(url, { headers: { origin: 'https://other.test' } });
    await expect(scene.player({ url, client }).connect()).rejects.toMatchObject({
      code: 'origin-not-allowed',
      message: expect.stringMatching(/https:\/\/other\.test.*"origins"/),
    });
  });
});

describe('static files', () => {
  test('only what lies in the folder is served, without dot files or the data folder', async () => {
    const root = scene.folder();
    const files = ['outside.txt', 'site/index.html', 'site/a b/é.js', 'site/.env', 'site/.git/config'];
    for (const name of [...files, 'site/.well-known/assetlinks.json', 'site-private/key.txt']) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), name);
    }
    const site = join(root, 'site');
    symlinkSync(join(root, 'outside.txt'), join(site, 'link.txt'));
    symlinkSync(join(root, 'site-private'), join(site, 'beside'));
    const server = await scene.server({ static: site, data: join(site, 'data') });

    expect(await request(server, '/?lobby=ABCD')).toMatchObject({ status: 200, body: 'site/index.html' });
    expect((await request(server, '/a%20b/%C3%A9.js')).headers['content-type']).toMatch(/javascript/);
    expect((await request(server, '/.well-known/assetlinks.json')).status).toBe(200);
    const escapes = ['/../outside.txt', '/%2e%2e/outside.txt', '/a%20b/..%2f..%2foutside.txt', '/..%5coutside.txt'];
    const hidden = ['/link.txt', '/beside/key.txt', '/.env', '/.git/config', '/data/secret', '//data//secret'];
    for (const path of [...escapes, ...hidden, '/%', '/%00', '/absent']) {
      const { status, body } = await request(server, path);
      expect([path, [400, 404].includes(status), body]).toEqual([
        path,
        true,
        expect.stringMatching(/^(Not Found|Bad Request)$/),
      ]);
    }
  });

  test('a folder that is not there is named', async () => {
    await expect(scene.server({ static: 'no/such/build' })).rejects.toThrow(/"static" folder no\/such\/build/);
  });
});

describe('addresses', () => {
  const addressOf = (remoteAddress, forwarded) =>
    new Access(undefined, ['10.0.0.0/8']).addressOf({
      socket: { remoteAddress },
      headers: { 'x-forwarded-for': forwarded },
    });

  test.each([
    ['203.0.113.1', '198.51.100.1', '203.0.113.1'],
    ['::ffff:203.0.113.1', undefined, '203.0.113.1'],
    ['10.0.0.1', '198.51.100.9, 198.51.100.1, 10.0.0.2', '198.51.100.1'],
    ['::ffff:10.0.0.1', '198.51.100.1:50123', '198.51.100.1'],
    ['10.0.0.1', '[2001:db8:1:2:a:b:c:d]:443', '2001:db8:1:2::/64'],
    ['2001:db8:1:2::99', undefined, '2001:db8:1:2::/64'],
    ['10.0.0.1', 'nonsense', '10.0.0.1'],
  ])('from %s, forwarded for %s, counts as %s', (peer, forwarded, expected) => {
    expect(addressOf(peer, forwarded)).toBe(expected);
  });
});

describe('signalling', () => {
  test('passes only between members of one lobby, and stops with a kick', async () => {
    const server = await scene.server();
    const [owner, member, outsider] = await Promise.all([1, 2, 3].map(() => greetRaw(server.url)));
    const code = await owner.request('lobby.create', { options: {} });
    await member.request('lobby.join', { code, options: {} });
    for (const raw of [owner, member, outsider]) {
      raw.signals = [];
      raw.line = new WebSocket((await signallingUrl(server, raw)).replace('/peerjs', '/behind/a/prefix/peerjs'));
      raw.line.on('message', (text) => raw.signals.push(JSON.parse(text).type)).on('error', () => {});
      await until(() => raw.signals.pop() === 'OPEN');
    }
    const offer = ({ line }) =>
      line.send(JSON.stringify({ type: 'OFFER', dst: owner.address, payload: { connectionId: 'c' } }));

    offer(outsider);
    offer(member);
    await until(() => outsider.signals.includes('LEAVE') && owner.signals.length > 0);
    await owner.request('lobby.kick', { code, value: member.address.split('-')[0] });
    offer(member);
    await until(() => member.signals.includes('LEAVE'));
    expect(owner.signals).toEqual(['OFFER']);

    const borrowed = (await signallingUrl(server, outsider)).replace(outsider.address, owner.address);
    expect(await upgradeStatus(borrowed)).toBe(401);
  });

  test('names no outside host by default', async () => {
    const raw = await greetRaw((await scene.server()).url);
    expect((await raw.request('hub.access')).iceServers).toEqual([]);
  });

  test("gives out TURN credentials in coturn's form, which expire", async () => {
    const [stun, turn, turnSecret] = [['stun:a.test:3478'], ['turns:a.test:443?transport=tcp'], 'shared with coturn'];
    const raw = await greetRaw((await scene.server({ stun, turn, turnSecret, turnSeconds: 600 })).url);
    const { iceServers } = await raw.request('hub.access');
    const { username } = iceServers[1];
    const credential = createHmac('sha1', turnSecret).update(username).digest('base64');
    expect(iceServers).toEqual([{ urls: stun }, { urls: turn, username, credential }]);
    const [expiry, user] = username.split(':');
    expect(user).toBe(raw.welcome.playerId);
    expect(Math.abs(expiry - Date.now() / 1000 - 600)).toBeLessThan(60);
  });
});

test('metrics are for this machine, or for the holder of the token', async () => {
  const plain = await scene.server();
  expect((await request(plain, '/metrics')).body).toMatch(/^scenelink_lobbies 0$/m);
  expect((await request(plain, '/metrics', { 'x-forwarded-for': '203.0.113.1' })).status).toBe(403);
  const metricsToken = 'a-token-for-prometheus';
  const guarded = await scene.server({ metricsToken });
  expect((await request(guarded, '/metrics')).status).toBe(403);
  expect((await request(guarded, '/metrics', { authorization: `Bearer ${metricsToken}` })).status).toBe(200);
});
