import { describeInBrowser, dropPackets, NEEDS, untilInPage, webrtcLinks } from '../support/browser/index.js';
import { until } from '../support/until.js';
import { findNoRoute } from './pages/find-no-route.js';
import {
  addressesKnownTo,
  eventsOf,
  expectNumbers,
  expectPlay,
  join,
  TRANSPORTS,
  untilRoutes,
  usePlayers,
} from './players.js';

describeInBrowser('hybrid, when a route is missing', (lab) => {
  const players = usePlayers(lab);

  test.each([
    ['finds no route', findNoRoute],
    ['does not exist', () => delete window.RTCPeerConnection],
    [
      'is blocked by an extension',
      () => {
        window.RTCPeerConnection = function () {
          throw new Error('blocked');
        };
      },
    ],
  ])('play goes over the relay when WebRTC %s', async (_how, before) => {
    const pages = await players.gather('hybrid', [{ before }, { before }]);
    await expectPlay(pages);
    await untilRoutes(pages, 'relayed');
    for (const page of pages) {
      expect(await webrtcLinks(page)).toEqual([]);
      expect(await page.evaluate(() => window.errors)).toEqual([]);
    }
  });

  test("with 'force' at one member, its address reaches nobody and it learns nobody's", async () => {
    const pages = await players.gather('hybrid', [{}, { relay: 'force' }, {}], { topology: 'fcm' });
    const [first, forced, third] = pages;
    await expectPlay(pages);
    await untilInPage(first, (id) => window.lobby.connections.get(id).route === 'direct', third.id);
    await untilRoutes([forced], 'relayed');
    expect(await addressesKnownTo(first)).not.toEqual([]);
    expect(await addressesKnownTo(forced)).toEqual([]);
    expect(await forced.evaluate(() => window.peerConnections.filter((each) => each.localDescription).length)).toBe(0);
  });

  test("with 'never' and no direct route, nothing is relayed and the game is told", async () => {
    const pages = await players.gather('hybrid', [
      {},
      { relay: 'never', before: () => delete window.RTCPeerConnection },
    ]);
    await untilInPage(pages[1], () => window.errors.includes('peer-unreachable'));
    expect(await pages[1].evaluate(() => window.lobby.connections.all)).toMatchObject([{ closeReason: 'no-route' }]);
    expect(await pages[0].evaluate(() => window.routes())).toEqual([null]);
  });

  test('of a call to a live member and one to a member who is not there, only the second fails, by id', async () => {
    const [caller, live, absent] = await players.gather('hybrid', [{}, {}, {}], { topology: 'fcm' });
    await absent.close();
    await untilInPage(caller, (id) => window.lobby.connections.get(id)?.state !== 'connected', absent.id);
    const request = (id) =>
      window.lobby.connections.request(id).then(
        () => 'ok',
        ({ message }) => message,
      );
    const outcomes = await Promise.all([live, absent].map(({ id }) => caller.evaluate(request, id)));
    expect(outcomes).toEqual(['ok', expect.stringContaining(absent.id)]);
    await expectPlay([caller, live]);
  });

  test('direct links play on while the server is dead, and a newcomer gets one after its restart', async () => {
    const pages = await players.gather('hybrid', [{}, {}, {}]);
    await untilRoutes(pages, 'direct');
    await pages[1].evaluate(() => window.startStream());
    await players.server.kill();
    for (const page of pages) await untilInPage(page, () => !window.net.isConnected);
    await untilInPage(
      pages[2],
      (id, since) => window.received[id]?.length > since + 200,
      pages[1].id,
      await pages[1].evaluate(() => window.send(0)),
    );
    await expectNumbers(pages[2], pages[1], await pages[1].evaluate(() => window.stopStream()));
    await expectPlay(pages);

    await players.server.start();
    for (const page of pages) await untilInPage(page, () => window.net.isConnected);
    const newcomer = await players.open('hybrid');
    await join(newcomer, pages[0].code);
    await untilRoutes([newcomer], 'direct');
    await expectPlay([...pages, newcomer]);
    for (const page of pages) expect(await eventsOf(page, 'memberleave', 'close')).toEqual([]);
    // A server and four pages start within this test. Each wait has its own, shorter limit.
  }, 300_000);
});

describeInBrowser(
  'when routes change',
  (lab) => {
    const players = usePlayers(lab);
    let mend;
    afterEach(() => mend?.());

    async function expectNothingLost(disturb) {
      const pages = await players.gather('hybrid', [{}, {}]);
      await untilRoutes(pages, 'direct');
      for (const page of pages) await page.evaluate(() => window.startStream());
      await disturb(pages);
      await untilRoutes(pages, 'direct');
      const totals = await Promise.all(
        pages.map((page) => page.evaluate(() => (window.send(10), window.stopStream()))),
      );
      await expectNumbers(pages[1], pages[0], totals[0]);
      await expectNumbers(pages[0], pages[1], totals[1]);
      await expectPlay(pages);
      for (const page of pages) expect(await eventsOf(page, 'memberleave', 'ownerchange')).toEqual([]);
    }

    test.each(TRANSPORTS)('over %s, a lost unreliable packet is not sent again', async (transport) => {
      const pages = await players.gather(transport, [{}, {}], { topology: 'star' });
      await untilRoutes(pages, 'direct');
      mend = dropPackets(lab.network.internet, { percent: 20 });
      await pages[0].evaluate(async () => {
        for (let count = 0; count < 200; count++) {
          window.send(1, 'unreliable');
          await new Promise((resolve) => setTimeout(resolve, 20));
        }
      });
      mend();
      await expectPlay(pages);
      const arrived = await pages[1].evaluate(
        (id) => window.received[id].filter((number) => number < 200),
        pages[0].id,
      );
      expect(arrived.length).toBeGreaterThan(60);
      expect(arrived.length).toBeLessThan(195);
    });

    test.each(TRANSPORTS)('over %s, with one pair of three blocked, each broadcast arrives once', async (transport) => {
      const pages = await players.gather(transport, [{}, {}, {}], { topology: 'fcm' });
      const [, a, b] = pages;
      await untilRoutes(pages, 'direct');
      for (const page of pages) await page.evaluate(() => window.startStream());
      // From here on the two ignore each other's addresses, so that no restart or new call mends their link.
      for (const page of [a, b]) await page.evaluate(findNoRoute);
      const portsOf = async (page) => (await webrtcLinks(page)).map(({ local }) => local.port);
      const portsOfB = await portsOf(b);
      const { local, remote } = (await webrtcLinks(a)).find((link) => portsOfB.includes(link.remote.port));
      mend = dropPackets(lab.network.internet, { match: `udp dport { ${local.port}, ${remote.port} }` });
      for (const page of [a, b]) await untilInPage(page, () => String(window.routes().sort()) === 'direct,relayed');
      for (const sender of pages) {
        const total = await sender.evaluate(() => (window.send(10), window.stopStream()));
        for (const page of pages) if (page !== sender) await expectNumbers(page, sender, total);
      }
      await expectPlay(pages);
      expect(await a.evaluate((id) => window.lobby.connections.get(id).route, b.id)).toBe('relayed');
    });

    test("with 'never', packets wait for the direct link while the relay stands by", async () => {
      const pages = await players.gather('hybrid', [{}, { relay: 'never' }]);
      const [host, strict] = pages;
      await untilRoutes(pages, 'direct');
      mend = dropPackets(lab.network.internet);
      for (const page of pages) await untilInPage(page, () => window.lobby.connections.all[0].state === 'interrupted');
      for (const page of pages) await page.evaluate(() => window.send(20));
      // These go through the server behind the packets, had the packets gone that way.
      for (const page of pages) await page.evaluate(() => window.lobby.setMemberData({ sent: true }));
      for (const page of pages) {
        await untilInPage(page, () => window.lobby.members.every(({ data }) => data.sent));
        expect(await page.evaluate(() => window.received)).toEqual({});
      }
      mend();
      await expectNumbers(host, strict, 20);
      await expectNumbers(strict, host, 20);
    });

    test('over hybrid, every reliable packet arrives once and in order, from direct to relayed and back', () =>
      expectNothingLost(async (pages) => {
        for (let round = 0; round < 2; round++) {
          mend = dropPackets(lab.network.internet);
          await untilRoutes(pages, 'relayed');
          mend();
          await untilRoutes(pages, 'direct');
        }
      }));

    test('and across an ICE restart, which keeps the connection', () =>
      expectNothingLost(async (pages) => {
        const connectionCount = () => pages[1].evaluate(() => window.peerConnections.length);
        const [before, [{ local, remote }]] = [await connectionCount(), await webrtcLinks(pages[1])];
        mend = dropPackets(lab.network.internet, { match: `udp dport { ${local.port}, ${remote.port} }` });
        await untilRoutes(pages, 'relayed');
        await until(
          async () => (await webrtcLinks(pages[1])).some((link) => link.local.port !== local.port),
          'a new port',
        );
        await untilRoutes(pages, 'direct');
        expect(await connectionCount()).toBe(before);
      }));
  },
  NEEDS.nftables,
);
