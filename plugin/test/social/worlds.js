import { SignJWT, decodeJwt } from 'jose';
import { createNet } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';
import { createTestNetwork } from 'scenelink/testing';
import { createMemoryStorage } from '../../src/core/storage.js';
import { BROADBAND } from '../support/players.js';
import { until } from '../support/until.js';

// A world gives a suite its players and its time. Each test plays a game of its own, so tests share a server safely.

let games = 0;

/** The `signIn` option for a real server. */
export const ISSUER = { issuer: 'store', audience: 'game', secret: 'a secret that only these tests know' };

const ticketFor = (sub) =>
  new SignJWT({ sub, iss: ISSUER.issuer, aud: ISSUER.audience })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1h')
    .sign(new TextEncoder().encode(ISSUER.secret));

/** `transportLike(earlier)` makes a transport: on a new device, or on that of an earlier transport. */
function createWorld({ run, until, now, transportLike }) {
  const pages = new Map();
  let errors;
  beforeEach(() => {
    games++;
    errors = [];
  });
  afterEach(async () => {
    await run(Promise.all([...pages.keys()].map((net) => net.close())));
    pages.clear();
    expect(errors).toEqual([]);
  });

  const game = () => `game ${games}`;
  async function player({ transport = transportLike(), ...options } = {}) {
    const net = createNet({ game: game(), transport, ...options });
    net.on('error', (error) => errors.push(error));
    pages.set(net, { transport, ...options });
    await run(net.connect());
    return net;
  }
  const anotherPage = (net) => player({ ...pages.get(net), transport: transportLike(pages.get(net).transport) });

  return {
    run,
    until,
    now,
    game,
    player,
    anotherPage,
    signIn: async (net, account) => run(net.identity.signIn(await ticketFor(account))),
    transportOf: (net) => pages.get(net).transport,
    /** For a page that has crashed or unloaded, and so cannot close. */
    forget: (net) => pages.delete(net),
    async players(...names) {
      const nets = [];
      for (const name of names) nets.push(await player({ name }));
      return nets;
    },
    /** The code with which a call rejects. */
    refusal: (promise) =>
      run(
        promise.then(
          () => 'no refusal',
          (error) => error.code ?? error,
        ),
      ),
  };
}

/** A new test network for each test. */
export function simulatedWorld(options) {
  const world = {};
  const signIn = (ticket) => ({ issuer: ISSUER.issuer, subject: decodeJwt(ticket).sub });
  beforeEach(() => void (world.network = createTestNetwork({ link: BROADBAND, signIn, ...options })));
  return Object.assign(
    world,
    createWorld({
      run: (promise) => world.network.run(promise),
      now: () => world.network.now,
      transportLike: (earlier) => (earlier ? world.network.newTab(earlier) : world.network.transport()),
      async until(condition) {
        const deadline = world.network.now + 30_000;
        for (;;) {
          const result = await condition();
          if (result) return result;
          if (world.network.now > deadline) throw new Error(`Timed out waiting for: ${condition}`);
          await world.network.advance(20);
        }
      },
    }),
  );
}

export const transportTo = (url, storage = createMemoryStorage()) => ({
  ...colyseus({ url }),
  realm: 'social tests',
  environment: { storage },
});

/** Real sockets and real time. New pages go to each of `urls()` in turn. */
export function realWorld(urls) {
  let turn = 0;
  beforeEach(() => void (turn = 0));
  return createWorld({
    run: (promise) => promise,
    now: () => Date.now(),
    until,
    transportLike: (earlier) => transportTo(urls()[turn++ % urls().length], earlier?.environment.storage),
  });
}
