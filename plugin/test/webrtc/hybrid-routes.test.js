import { describeInBrowser, dropPackets, NEEDS, untilInPage, webrtcLinks } from '../support/browser/index.js';
import { until } from '../support/until.js';
import { addressesKnownTo, eventsOf, expectNumbers, expectPlay, join, untilRoutes, usePlayers } from './players.js';

const findNoRoute = () => void (RTCPeerConnection.prototype.addIceCandidate = async () => {});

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
  });
});

describeInBrowser(
  'hybrid, when routes change',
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

    test('a lost unreliable packet is not sent again', async () => {
      const pages = await players.gather('hybrid', [{}, {}]);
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

    test('every reliable packet arrives once and in order, from direct to relayed and back', () =>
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
