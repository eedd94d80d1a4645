import { describeInBrowser, LAN_ADDRESS, NEEDS, untilInPage, webrtcLinks } from '../support/browser/index.js';
import {
  eventsOf,
  expectNumbers,
  expectPlay,
  join,
  TRANSPORTS,
  untilNoConnections,
  untilRoutes,
  usePlayers,
} from './players.js';
import { startPrefixProxy } from './prefix-proxy.js';

const bytesOnLane = async (page, label) =>
  (await webrtcLinks(page))
    .flatMap(({ channels }) => channels)
    .reduce((sum, each) => sum + (each.label === label ? each.bytesReceived : 0), 0);

function recordChannels() {
  const { createDataChannel } = RTCPeerConnection.prototype;
  window.channels = [];
  RTCPeerConnection.prototype.createDataChannel = function (...args) {
    window.channels.push(createDataChannel.apply(this, args));
    return window.channels.at(-1);
  };
}

describeInBrowser('a match in Chromium', (lab) => {
  const players = usePlayers(lab);

  describe.each(TRANSPORTS)('over %s', (transport) => {
    test('two tabs of one browser are two members, who play over a direct link', async () => {
      const first = await players.open(transport);
      const pages = [first, await players.open(transport, { beside: first })];
      await join(pages[1], await first.evaluate(() => window.create()));
      first.id = await first.evaluate(() => window.net.id);
      expect(first.id).not.toBe(pages[1].id);
      await untilRoutes(pages, 'direct');
      await expectPlay(pages);
      // Without a server there may be a second, idle link, to the next owner.
      expect(new Set((await webrtcLinks(first)).map(({ direct }) => direct))).toEqual(new Set([true]));

      const before = await bytesOnLane(first, 'reliable');
      await pages[1].evaluate(() => window.lobby.p2p.broadcast(new Uint8Array(200_000), { channel: 1 }));
      await untilInPage(first, (id) => window.received[id].length === 4, pages[1].id);
      expect((await bytesOnLane(first, 'reliable')) - before).toBeGreaterThan(200_000);
      expect(await bytesOnLane(first, 'unreliable')).toBeGreaterThan(0);
    });

    test('a reloaded page gets its seat back, and leaves no ghost', async () => {
      const pages = await players.gather(transport, [{}, {}]);
      const [host, guest] = pages;
      await untilRoutes(pages, 'direct');
      const { id } = guest;
      await guest.reload();
      await join(guest, host.code);
      expect(guest.id).toBe(id);
      await untilRoutes(pages, 'direct');
      await expectPlay(pages);
      for (const page of pages) {
        expect(await page.evaluate(() => [window.lobby.members.length, window.ships().length])).toEqual([2, 2]);
      }
      expect(await eventsOf(host, 'memberjoin', 'memberleave')).toEqual([['memberjoin', id]]);
    });

    test('a reloaded host comes back as a member, and leaves no ghost', async () => {
      const pages = await players.gather(transport, [{}, {}, {}]);
      const [host, heir, third] = pages;
      await untilRoutes(pages, 'direct');
      const { id } = host;
      await host.reload();
      await join(host, heir.code);
      expect(host.id).toBe(id);
      await expectPlay(pages);
      for (const page of pages) {
        const view = await page.evaluate(() => [
          window.lobby.ownerId,
          window.lobby.members.length,
          window.ships().length,
        ]);
        expect(view).toEqual([heir.id, 3, 3]);
      }
      for (const page of [heir, third]) expect(await eventsOf(page, 'memberleave', 'close')).toEqual([]);
    });

    test("play goes on when the host's tab closes, and the code still leads to the lobby", async () => {
      const [host, ...rest] = await players.gather(transport, [{}, {}, {}], { data: { map: 'ice' } });
      await untilRoutes([host], 'direct');
      await host.close();
      for (const page of rest) await untilInPage(page, (id) => window.lobby.ownerId !== id, host.id);
      await expectPlay(rest);
      const newcomer = await players.open(transport);
      await join(newcomer, host.code);
      await expectPlay([...rest, newcomer]);
      const views = await Promise.all(
        [...rest, newcomer].map((page) => page.evaluate(() => [window.lobby.ownerId, window.lobby.data])),
      );
      expect(views).toEqual(Array(3).fill([rest[0].id, { map: 'ice' }]));
    });

    test('a kicked member loses its direct links at once, and the others play on', async () => {
      const pages = await players.gather(transport, Array(3).fill({ before: recordChannels }), { topology: 'fcm' });
      const [host, guest, kicked] = pages;
      await untilRoutes(pages, 'direct');
      // The kicked page does not hang up, so the others must.
      await kicked.evaluate(() => void (RTCPeerConnection.prototype.close = RTCDataChannel.prototype.close = () => {}));
      await guest.evaluate(() => {
        const openLanes = () =>
          window.channels.filter((each) => each.label === 'reliable' && each.readyState === 'open');
        window.openLanes = [openLanes().length];
        window.lobby.on('memberleave', () => window.openLanes.push(openLanes().length));
      });
      await host.evaluate((id) => window.lobby.kick(id), kicked.id);
      // The link is closing by the time that the game hears of the kick.
      expect(await untilInPage(guest, () => window.openLanes.length > 1 && window.openLanes)).toEqual([2, 1]);
      await untilInPage(kicked, () => window.events.some(([name, reason]) => name === 'close' && reason === 'kicked'));
      for (const page of [host, guest]) {
        await untilInPage(
          page,
          () => window.peerConnections.filter((each) => each.signalingState !== 'closed').length === 1,
        );
      }
      await expectPlay([host, guest]);
    });

    test('closing delivers what was sent, and leaves no socket or connection', async () => {
      const pages = await players.gather(transport, [{}, {}]);
      await untilRoutes(pages, 'direct');
      await pages[1].evaluate(() => (window.send(50), window.net.close()));
      await expectNumbers(pages[0], pages[1], 50);
      await pages[0].evaluate(() => window.net.close());
      for (const page of pages) {
        await untilNoConnections(page);
        await untilInPage(page, () => window.sockets.every(({ readyState }) => readyState === WebSocket.CLOSED));
      }
    });
  });

  test('hybrid signals through a proxy, at a ws: URL with a path prefix and a trailing slash', async () => {
    const proxy = await startPrefixProxy('/games/arena', players.server.port);
    try {
      await lab.expose(proxy.port);
      const options = { url: `ws://127.0.0.1:${proxy.port}/games/arena/` };
      const pages = await players.gather('hybrid', [{ options }, { options }]);
      await untilRoutes(pages, 'direct');
      await expectPlay(pages);
    } finally {
      proxy.close();
    }
  });
});

describeInBrowser(
  'a match between Chromium and Firefox',
  (lab) => {
    const players = usePlayers(lab);
    let browser;
    beforeAll(async () => (browser = await lab.launch({ firefox: true })));

    test.each(TRANSPORTS)('over %s, on a plain HTTP page at a LAN address', async (transport) => {
      const host = LAN_ADDRESS;
      const pages = await players.gather(transport, [{ host }, { host, browser }, { host }], { topology: 'fcm' });
      await untilRoutes(pages, 'direct');
      await expectPlay(pages);
      for (const page of pages) {
        expect(await page.evaluate(() => isSecureContext)).toBe(false);
        expect(await webrtcLinks(page)).toMatchObject([{ direct: true }, { direct: true }]);
      }
    });
  },
  NEEDS.firefox,
);
