import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { SignJWT, UnsecuredJWT } from 'jose';
import { startServer } from '../support/server.js';
import { realWorld } from './worlds.js';

const keys = {
  rsa: generateKeyPairSync('rsa', { modulusLength: 2048 }),
  curve: generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  stranger: generateKeyPairSync('ec', { namedCurve: 'P-256' }),
};
const PEM = keys.rsa.publicKey.export({ type: 'spki', format: 'pem' });
const JWK = keys.curve.publicKey.export({ format: 'jwk' });
const bytesOf = (text) => new TextEncoder().encode(text);

const claimsOf = (iss, more) => ({ iss, aud: 'game', sub: '42', exp: Math.floor(Date.now() / 1000) + 600, ...more });
const sign = (claims, alg, key) => new SignJWT(claims).setProtectedHeader({ alg, kid: 'one' }).sign(key);
const byPem = (more) => sign(claimsOf('pem', more), 'RS256', keys.rsa.privateKey);
const byCurve = (iss, { privateKey } = keys.curve) => sign(claimsOf(iss), 'ES256', privateKey);

let server;
const world = realWorld(() => [server.url]);
async function signIn(ticket) {
  const net = world.player();
  await net.identity.signIn(await ticket);
  return net.identity;
}

describe('JSON Web Tokens', () => {
  let publisher;
  let flakyIsUp = false;
  beforeAll(async () => {
    publisher = createServer(({ url }, response) => {
      response.statusCode = url === '/flaky' && !flakyIsUp ? 503 : 200;
      response.end(JSON.stringify({ keys: [{ ...JWK, kid: 'one' }] }));
    });
    await once(publisher.listen(0, '127.0.0.1'), 'listening');
    const home = `http://127.0.0.1:${publisher.address().port}`;
    const issuers = [
      { issuer: 'pem', publicKey: PEM.replaceAll('\n', '\\n'), nameClaim: 'nick' },
      { issuer: 'jwk', publicKey: JWK },
      { issuer: 'jwks', jwksUrl: `${home}/keys` },
      { issuer: 'flaky', jwksUrl: `${home}/flaky` },
    ];
    server = await startServer({ signIn: issuers.map((issuer) => ({ ...issuer, audience: 'game' })) });
  });
  afterAll(async () => {
    await server.close();
    publisher.close().closeAllConnections();
  });

  test('each issuer has accounts of its own, which last', async () => {
    const idsOf = (tickets) => Promise.all(tickets.map(async (ticket) => (await signIn(ticket)).playerId));
    const ids = await idsOf([byPem(), byCurve('jwk'), byCurve('jwks')]);
    expect(new Set(ids).size).toBe(3);
    expect(await idsOf([byPem({ sub: 42 }), `Bearer ${await byCurve('jwk')}\n`, byCurve('jwks')])).toEqual(ids);
  });

  test('a claim names the player', async () => expect((await signIn(byPem({ nick: ' Ada\n' }))).name).toBe('Ada'));

  test.each([
    ['has expired', () => byPem({ exp: 1000 })],
    ['never expires', () => byPem({ exp: undefined })],
    ['is for another app', () => byPem({ aud: 'other' })],
    ['names nobody', () => byPem({ sub: undefined })],
    ['comes from an unknown issuer', () => byCurve('unknown')],
    ["is signed with another issuer's key", () => byCurve('pem')],
    ['is signed with a key that the issuer has not published', () => byCurve('jwks', keys.stranger)],
    ['is not signed', () => new UnsecuredJWT(claimsOf('pem')).encode()],
    ['uses the public key as a secret', () => sign(claimsOf('pem'), 'HS256', bytesOf(PEM))],
  ])('a token that %s is refused', async (_, ticket) => {
    expect(await world.refusal(() => signIn(ticket()))).toBe('sign-in-failed');
  });

  test('while the published keys cannot be fetched, the player is told to try again', async () => {
    expect(await world.refusal(() => signIn(byCurve('flaky')))).toBe('service-unavailable');
    flakyIsUp = true;
    expect((await signIn(byCurve('flaky'))).isSignedIn).toBe(true);
  });

  test.each([
    ['signIn.audience', { audience: undefined, publicKey: PEM }],
    ['exactly one', {}],
    ['signIn.secret', { secret: 'short' }],
    ['signIn.publicKey', { publicKey: 'no key' }],
    ['signIn.jwksUrl', { jwksUrl: 'keys.json' }],
    ['signIn.algorithms', { publicKey: PEM, algorithms: ['HS256'] }],
  ])('settings that cannot work stop the start, and say: %s', async (words, settings) => {
    await expect(startServer({ signIn: { issuer: 'store', audience: 'game', ...settings } })).rejects.toThrow(words);
  });
});

describe("the operator's hook", () => {
  const ANSWERS = { good: { subject: "o'neil\0", name: 'Ada' }, refused: null, misshapen: { id: 1 } };
  beforeAll(async () => {
    server = await startServer({
      signIn: async (ticket) => (ticket in ANSWERS ? ANSWERS[ticket] : Promise.reject(new Error(`Bad ${ticket}`))),
    });
  });
  afterAll(() => server.close());

  test('signs in whom it names', async () => {
    const { playerId } = await signIn('good');
    expect(await signIn('good')).toMatchObject({ playerId, name: 'Ada', isSignedIn: true });
  });

  test('refuses by null, by a throw or by a wrong answer, and no ticket reaches the log', async () => {
    for (const ticket of ['refused', 'misshapen', 'private-ticket']) {
      expect(await world.refusal(() => signIn(ticket))).toBe('sign-in-failed');
    }
    expect(JSON.stringify(server.logs)).toMatch(/must return null.*Bad \[ticket\]/);
    expect(JSON.stringify(server.logs)).not.toContain('private-ticket');
  });
});
