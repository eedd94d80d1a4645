import { describeInBrowser, NEEDS, PUBLIC_ADDRESSES, untilInPage } from '../support/browser/index.js';
import { eventsOf, expectNumbers, expectPlay, join, TRANSPORTS, untilRoutes, usePlayers } from './players.js';

const ownerOf = (page) => page.evaluate(() => window.lobby.ownerId);
const untilOwner = (page, owner) => untilInPage(page, (id) => window.lobby.ownerId === id, owner.id);

describeInBrowser(
  "the host's line is cut without a word",
  (lab) => {
    const players = usePlayers(lab);
    let hostHome, atHost, elsewhere;
    beforeAll(async () => {
      // With no STUN server, pages must show their own addresses to find each other.
      const args = ['--disable-features=WebRtcHideLocalIpsWithMdns'];
      const settle = async (home) => ({ host: PUBLIC_ADDRESSES[0], browser: await lab.launch({ home, args }) });
      hostHome = await lab.network.addHome('open');
      atHost = await settle(hostHome);
      elsewhere = await settle(await lab.network.addHome('open'));
    });
    afterEach(() => hostHome.setOnline(true));

    describe.each(TRANSPORTS)('over %s', (transport) => {
      test('the rest choose an owner, and the host comes back as a member with no packet lost', async () => {
        const pages = await players.gather(transport, [atHost, elsewhere, elsewhere]);
        const [host, heir, third] = pages;
        await untilRoutes(pages, 'direct');
        for (const page of pages) await page.evaluate(() => window.startStream());
        hostHome.setOnline(false);
        for (const page of [heir, third]) await untilOwner(page, heir);
        hostHome.setOnline(true);
        await untilOwner(host, heir);
        for (const sender of pages) {
          const total = await sender.evaluate(() => window.stopStream());
          for (const page of pages) if (page !== sender) await expectNumbers(page, sender, total);
        }
        await expectPlay(pages);
        for (const page of pages) expect(await eventsOf(page, 'memberleave', 'close')).toEqual([]);
      });

      test('if it stays away, it leaves once, and the code leads a newcomer to the rest', async () => {
        const [host, ...rest] = await players.gather(transport, [atHost, elsewhere, elsewhere]);
        const newcomer = await players.open(transport, elsewhere);
        await untilRoutes([host], 'direct');
        hostHome.setOnline(false);
        await untilOwner(rest[1], rest[0]);
        await join(newcomer, host.code);
        await expectPlay([...rest, newcomer]);
        expect(await ownerOf(newcomer)).toBe(rest[0].id);
        for (const page of rest) {
          await untilInPage(page, () => window.lobby.members.length === 3);
          expect(await eventsOf(page, 'memberleave')).toEqual([['memberleave', host.id, 'disconnected']]);
        }
      });
    });
  },
  NEEDS.namespaces,
);
