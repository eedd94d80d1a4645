import { describeInBrowser, NEEDS, PUBLIC_ADDRESSES, untilInPage } from '../support/browser/index.js';
import { eventsOf, expectNumbers, expectPlay, join, TRANSPORTS, untilRoutes, usePlayers } from './players.js';

const ownerOf = (page) => page.evaluate(() => window.lobby.ownerId);
const untilOwner = (page, owner) => untilInPage(page, (id) => window.lobby.ownerId === id, owner.id);

describeInBrowser(
  'a line is cut without a word',
  (lab) => {
    const players = usePlayers(lab);
    let cutHome, atCut, elsewhere;
    beforeAll(async () => {
      // With no STUN server, pages must show their own addresses to find each other.
      const args = ['--disable-features=WebRtcHideLocalIpsWithMdns'];
      const settle = async (home) => ({ host: PUBLIC_ADDRESSES[0], browser: await lab.launch({ home, args }) });
      cutHome = await lab.network.addHome('open');
      atCut = await settle(cutHome);
      elsewhere = await settle(await lab.network.addHome('open'));
    });
    afterEach(() => cutHome.setOnline(true));

    describe.each(TRANSPORTS)('over %s', (transport) => {
      test('the rest choose an owner, and the host comes back as a member with no packet lost', async () => {
        const pages = await players.gather(transport, [atCut, elsewhere, elsewhere]);
        const [host, heir, third] = pages;
        await untilRoutes(pages, 'direct');
        for (const page of pages) await page.evaluate(() => window.startStream());
        cutHome.setOnline(false);
        for (const page of [heir, third]) await untilOwner(page, heir);
        cutHome.setOnline(true);
        await untilOwner(host, heir);
        for (const sender of pages) {
          const total = await sender.evaluate(() => window.stopStream());
          for (const page of pages) if (page !== sender) await expectNumbers(page, sender, total);
        }
        await expectPlay(pages);
        for (const page of pages) expect(await eventsOf(page, 'memberleave', 'close')).toEqual([]);
      });

      test('if the host stays away, it leaves once, and the code leads a newcomer to the rest', async () => {
        const [host, ...rest] = await players.gather(transport, [atCut, elsewhere, elsewhere]);
        const newcomer = await players.open(transport, elsewhere);
        await untilRoutes([host], 'direct');
        cutHome.setOnline(false);
        await untilOwner(rest[1], rest[0]);
        await join(newcomer, host.code);
        await expectPlay([...rest, newcomer]);
        expect(await ownerOf(newcomer)).toBe(rest[0].id);
        for (const page of rest) {
          await untilInPage(page, () => window.lobby.members.length === 3);
          expect(await eventsOf(page, 'memberleave')).toEqual([['memberleave', host.id, 'disconnected']]);
        }

        // With a server the host has lost its seat. Without one it has a lobby of its own, and there are two.
        await untilInPage(host, () => window.lobby.closeReason || window.lobby.members.length === 1);
        cutHome.setOnline(true);
        await expectPlay([...rest, newcomer]);
        const view = await host.evaluate(() => [window.lobby.closeReason, window.lobby.isOwner]);
        if (transport === 'peerjs') expect(view).toEqual([null, true]);
        else expect(view[0]).toBe('disconnected');
      });
    });

    describe('with no server', () => {
      test('a member who took over alone gives way to the larger side, whose data stands', async () => {
        const pages = await players.gather('peerjs', [elsewhere, atCut, elsewhere]);
        const [host, loner] = pages;
        await untilRoutes(pages, 'direct');
        cutHome.setOnline(false);
        await untilOwner(loner, loner);
        await loner.evaluate(() => window.lobby.setData({ map: 'lava', alone: true }));
        await host.evaluate(() => window.lobby.setData({ map: 'ice' }));
        cutHome.setOnline(true);
        await untilOwner(loner, host);
        await expectPlay(pages);
        for (const page of pages) {
          expect(await page.evaluate(() => [window.lobby.ownerId, window.lobby.data])).toEqual([
            host.id,
            { map: 'ice' },
          ]);
          expect(await eventsOf(page, 'memberleave', 'close')).toEqual([]);
        }
      });
    });
  },
  NEEDS.namespaces,
);
