import { startPeerServer, untilInPage } from '../support/browser/index.js';
import { spawnServer } from '../support/server.js';
import { recordSockets } from './pages/record-sockets.js';

export const TRANSPORTS = ['hybrid', 'peerjs'];

export const range = (length) => Array.from({ length }, (_, index) => index);

/** Opens pages of the test game. `serverOptions` is asked once the lab is up. */
export function usePlayers(lab, serverOptions = () => ({})) {
  let site;
  const rig = {
    /** `host` is the address at which the page finds both itself and the servers. */
    async open(transport, { host = '127.0.0.1', relay, options, before = [], ...pageOptions } = {}) {
      const at = (url) => url.replace('127.0.0.1', host);
      const defaults = transport === 'hybrid' ? { url: at(rig.server.url) } : { ...rig.peerServer.options, host };
      const settings = JSON.stringify({ transport, relay, options: { ...defaults, ...options } });
      return lab.open(`${at(site)}?${new URLSearchParams({ settings })}`, {
        ...pageOptions,
        before: [recordSockets, before].flat(),
      });
    },

    /** One page for each entry of `players`, in one lobby that the first of them owns. */
    async gather(transport, players, lobbyOptions) {
      const pages = [];
      for (const player of players) pages.push(await rig.open(transport, player));
      const code = await pages[0].evaluate((options) => window.create(options), lobbyOptions);
      await identify(pages[0], code);
      for (const page of pages.slice(1)) await join(page, code);
      for (const page of pages) await untilInPage(page, (count) => window.lobby.members.length === count, pages.length);
      return pages;
    },
  };
  beforeAll(async () => {
    site = await lab.serve({ script: new URL('pages/player.js', import.meta.url) });
    rig.server = await spawnServer(serverOptions());
    await lab.expose(rig.server.url);
    rig.peerServer = await startPeerServer(lab);
  });
  afterAll(() => Promise.all([rig.server?.close(), rig.peerServer?.close()]));
  return rig;
}

async function identify(page, code) {
  Object.assign(page, { code, id: await page.evaluate(() => window.net.id) });
}

export async function join(page, code) {
  await identify(page, await page.evaluate((given) => window.join(given), code));
}

/** Waits until every connection of every page has this route. */
export async function untilRoutes(pages, route) {
  for (const page of pages)
    await untilInPage(page, (wanted) => window.routes().every((each) => each === wanted), route);
}

/** Expects that `page` gets each number below `total` from `sender`, once and in order. */
export async function expectNumbers(page, sender, total) {
  await untilInPage(page, (id, last) => window.received[id]?.includes(last), sender.id, total - 1);
  const numbers = await page.evaluate((id) => window.received[id], sender.id);
  expect(numbers).toEqual(range(total));
}

let lastX = 0;

/** Expects that each page sees each other's ship move, and gets its next packets. */
export async function expectPlay(pages) {
  for (const sender of pages) {
    const x = (lastX += 10);
    const total = await sender.evaluate((to) => ((window.ship.x = to), window.send(3)), x);
    for (const page of pages.filter((other) => other !== sender)) {
      await untilInPage(
        page,
        (id, to) => window.ships().some((ship) => ship.ownerId === id && ship.x === to),
        sender.id,
        x,
      );
      await untilInPage(page, (id, last) => window.received[id]?.includes(last), sender.id, total - 1);
      expect(await page.evaluate((id) => window.received[id].slice(-3), sender.id)).toEqual([
        total - 3,
        total - 2,
        total - 1,
      ]);
    }
  }
}

export const eventsOf = (page, ...names) =>
  page.evaluate((wanted) => window.events.filter(([name]) => wanted.includes(name)), names);

export const untilNoConnections = (page) =>
  untilInPage(page, () => window.peerConnections.every(({ signalingState }) => signalingState === 'closed'));

/** The IPv4 addresses and mDNS names that a page was told or that its connections know of the other end. */
export async function addressesKnownTo(page) {
  const known = await page.evaluate(async () => {
    const open = window.peerConnections.filter(({ signalingState }) => signalingState !== 'closed');
    const reports = await Promise.all(open.map((connection) => connection.getStats()));
    const remotes = reports.flatMap((report) => [...report.values()]).filter(({ type }) => type === 'remote-candidate');
    return window.signals.join() + JSON.stringify(remotes);
  });
  const placeholders = ['0.0.0.0', '127.0.0.1'];
  return [...new Set(known.match(/\b\d+\.\d+\.\d+\.\d+\b|\.local\b/g))].filter(
    (address) => !placeholders.includes(address),
  );
}
