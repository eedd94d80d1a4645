import { SignJWT } from 'jose';
import { createNet } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';
import { createTestNetwork } from 'scenelink/testing';
import { createMemoryStorage } from '../../src/core/storage.js';
import { BROADBAND } from '../support/players.js';
import { until } from '../support/until.js';

export const DEFINITIONS = {
  stats: {
    kills: { type: 'int', min: 0, incrementOnly: true },
    gold: { type: 'int', default: 100, min: 0, max: 1000, maxChange: 200 },
    level: { type: 'int', default: 1 },
    distance: { type: 'float' },
    pace: { type: 'rate' },
    form: { type: 'rate', window: 10 },
    rating: { type: 'int', min: 0, maxChange: 50, trusted: true },
  },
  achievements: {
    first: { title: 'First steps', description: 'Start a game.' },
    hunter: { stat: 'kills', goal: 10 },
    collector: { goal: 5 },
    secret: { hidden: true },
    champion: { trusted: true },
    rated: { stat: 'rating', goal: 60 },
  },
  leaderboards: {
    best: { order: 'desc' },
    lap: { order: 'asc', display: 'milliseconds', min: 1000 },
    survival: { display: 'seconds' },
    ranked: { trusted: true },
  },
};

export const SERVER_KEY = 'the key of a dedicated host';
const ISSUER = { issuer: 'https://store.test', audience: 'game', secret: 'a secret that the store and server share' };

/** What a real server needs for the suite. It is plain JSON, so it also serves as a config file. */
export const SERVER_OPTIONS = { definitions: DEFINITIONS, serverKey: SERVER_KEY, signIn: ISSUER };

export const transportTo = (url, storage = createMemoryStorage()) => ({
  ...colyseus({ url }),
  realm: 'services',
  environment: { storage },
});

let games = 0;

/**
 * A world gives a suite its players and its time. Each test plays a game of its own, so tests can share a server.
 * `device(earlier)` gives the options of a page: on a new device, or on that of an earlier page.
 */
function createWorld({ device, ...parts }) {
  const pages = new Map();
  const world = {
    ...parts,
    /** What any page reported. A test that expects some takes them out. */
    errors: [],
    game: () => `services ${games}`,
    player(options = {}, earlier = undefined) {
      const settings = { game: world.game(), definitions: DEFINITIONS, ...options, ...device(earlier) };
      const net = createNet(settings);
      net.on('error', (error) => world.errors.push(error));
      pages.set(net, settings);
      return net;
    },
    newTab: (net, options) => world.player({ ...pages.get(net), ...options }, pages.get(net)),
    async reload(net, options) {
      await world.run(net.close());
      return world.newTab(net, options);
    },
    settingsOf: (net) => pages.get(net),
    /** For a page that has crashed, and so cannot close. */
    forget: (net) => pages.delete(net),
    /** The code of the `NetError` with which a call throws or rejects. */
    refusal: (call) =>
      world.run((async () => call())()).then(
        () => 'no refusal',
        (error) => (error.name === 'NetError' ? error.code : error),
      ),
  };
  beforeEach(() => void games++);
  afterEach(async () => {
    await world.run(Promise.all([...pages.keys()].map((net) => net.close())));
    pages.clear();
    expect(world.errors.splice(0)).toEqual([]);
  });
  return world;
}

const inRealTime = { run: (promise) => promise, until, wallNow: () => Date.now() };

/** No transport at all. */
export const deviceWorld = () =>
  createWorld({ ...inRealTime, device: (earlier) => ({ storage: earlier?.storage ?? createMemoryStorage() }) });

/** A new test network for each test. */
export function simulatedWorld(options) {
  const signIn = (ticket) => (ticket.startsWith('{') ? JSON.parse(ticket) : null);
  beforeEach(() => {
    world.network = createTestNetwork({ ...SERVER_OPTIONS, link: BROADBAND, signIn, ...options });
  });
  const world = createWorld({
    hasServer: true,
    run: (promise) => world.network.run(promise),
    wallNow: () => world.network.clock.wallNow(),
    ticket: async (subject, name) => JSON.stringify({ subject, name }),
    device: (earlier) => ({ transport: earlier ? world.network.newTab(earlier.transport) : world.network.transport() }),
    async until(condition) {
      for (let waited = 0; !(await condition()); waited += 50) {
        if (waited > 60_000) throw new Error(`Timed out waiting for: ${condition}`);
        await world.network.advance(50);
      }
    },
  });
  return world;
}

export const ticketFor = (subject, name) =>
  new SignJWT({ iss: ISSUER.issuer, aud: ISSUER.audience, sub: subject, name })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1h')
    .sign(new TextEncoder().encode(ISSUER.secret));

/** Real sockets, to servers that have `SERVER_OPTIONS`. New pages go to each of `urls()` in turn. */
export function realWorld(urls) {
  let turn = 0;
  return createWorld({
    ...inRealTime,
    hasServer: true,
    ticket: ticketFor,
    device: (earlier) => ({
      transport: transportTo(urls()[turn++ % urls().length], earlier?.transport.environment.storage),
    }),
  });
}
