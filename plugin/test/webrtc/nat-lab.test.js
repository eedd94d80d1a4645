import {
  describeInBrowser,
  HOME_KINDS,
  NEEDS,
  PUBLIC_ADDRESSES,
  startCoturn,
  untilInPage,
  webrtcLinks,
} from '../support/browser/index.js';
import { until } from '../support/until.js';
import { addressesKnownTo, expectPlay, untilRoutes, usePlayers } from './players.js';

const [host] = PUBLIC_ADDRESSES;
const needs = { ...NEEDS.nftables, ...NEEDS.coturn };

/** The pairings that hole punching can join. docs/transports.md shows the same table. */
const DIRECT = ['open open', 'cone open', 'open symmetric', 'cone cone'];
const canBeDirect = (a, b) => DIRECT.includes([a.kind, b.kind].sort().join(' '));

describeInBrowser(
  'homes behind NAT routers',
  (lab) => {
    let coturn;
    /** Two homes of each kind, each with its own Chromium. */
    const homes = [];
    beforeAll(async () => {
      coturn = await startCoturn(lab);
      for (const kind of [...HOME_KINDS, ...HOME_KINDS]) {
        const home = await lab.network.addHome(kind);
        homes.push({
          ...home,
          browser: await lab.launch({ home, args: ['--host-resolver-rules=MAP *.invalid ~NOTFOUND'] }),
        });
      }
    }, 300_000);
    afterAll(() => coturn?.close());
    const home = (kind, second = false) => homes[HOME_KINDS.indexOf(kind) + (second ? HOME_KINDS.length : 0)];
    const at = ({ browser }, more) => ({ host, browser, ...more });

    describe('under hybrid with STUN', () => {
      const players = usePlayers(lab, () => ({ stun: coturn.stun }));

      test('every pairing plays, directly where that can be', async () => {
        const pages = await players.gather(
          'hybrid',
          homes.map((each) => at(each)),
          { maxMembers: 8, topology: 'fcm-ownership-transition' },
        );
        await expectPlay(pages);
        for (const [index, page] of pages.entries()) {
          const others = pages.map(({ id }, other) => ({
            id,
            direct: canBeDirect(homes[index], homes[other]),
            isCalled: other < index,
          }));
          others.splice(index, 1);
          // A pair counts as relayed only once its call has been given up.
          const hopeless = others.filter(({ direct, isCalled }) => isCalled && !direct).length;
          await untilInPage(
            page,
            (count) => window.peerConnections.filter((each) => each.connectionState === 'closed').length > count,
            hopeless,
          );
          const expected = others.map(({ direct }) => (direct ? 'direct' : 'relayed'));
          const routes = () =>
            page.evaluate((members) => members.map(({ id }) => window.lobby.connections.get(id).route), others);
          await until(
            async () => String(await routes()) === String(expected),
            `${expected} at the ${homes[index].kind} home`,
            60_000,
          );
          expect(await webrtcLinks(page)).toMatchObject(
            others.filter(({ direct }) => direct).map(() => ({ direct: true })),
          );
        }
        await expectPlay(pages);
      }, 300_000);

      test('each home learns its kind of NAT', async () => {
        const found = {};
        for (const kind of HOME_KINDS) {
          found[kind] = await (await players.open('hybrid', at(home(kind)))).evaluate(() => window.net.detectNat());
        }
        expect(found).toEqual({
          open: 'endpoint-independent',
          cone: 'endpoint-independent',
          symmetric: 'symmetric',
          'no-udp': 'udp-blocked',
        });
      });

      test('with fewer than two STUN servers that answer, detection does not guess', async () => {
        for (const iceServers of [
          [],
          [{ urls: coturn.stun[0] }],
          [{ urls: [coturn.stun[0], 'stun:misspelt.invalid'] }],
        ]) {
          const page = await players.open('peerjs', at(home('symmetric'), { options: { iceServers } }));
          expect(await page.evaluate(() => window.net.detectNat())).toBe('unknown');
        }
      });
    });

    describe('with TURN', () => {
      const players = usePlayers(lab, () => ({
        stun: coturn.stun,
        turn: coturn.turn,
        turnSecret: coturn.secret,
        turnSeconds: 600,
      }));
      const viaTurn = (page) =>
        until(async () => (await webrtcLinks(page)).find(({ direct }) => !direct), 'a link through TURN');
      const reliableBytes = async (page) =>
        (await viaTurn(page)).channels.find(({ label }) => label === 'reliable').bytesReceived;

      test.each([
        ['symmetric', 'symmetric'],
        ['no-udp', 'cone'],
      ])("%s and %s play through coturn, on the server's short-lived credentials", async (first, second) => {
        const pages = await players.gather('hybrid', [at(home(first)), at(home(second, true))]);
        const before = await reliableBytes(pages[0]);
        await until(
          async () => (await expectPlay(pages), (await reliableBytes(pages[0])) > before),
          'packets through TURN',
        );
        await untilRoutes(pages, 'relayed');
        const { iceServers } = await pages[1].evaluate(() => window.peerConnections.at(-1).getConfiguration());
        const secondsLeft = parseInt(iceServers.at(-1).username) - Date.now() / 1000;
        expect(secondsLeft).toBeGreaterThan(0);
        expect(secondsLeft).toBeLessThanOrEqual(600);
      });

      test("without a server, 'force' shows each player no address but the TURN server's", async () => {
        const settings = { relay: 'force', options: { iceServers: coturn.iceServers() } };
        const pages = await players.gather(
          'peerjs',
          ['open', 'cone', 'no-udp'].map((kind) => at(home(kind), settings)),
          { topology: 'fcm' },
        );
        await expectPlay(pages);
        await untilRoutes(pages, 'relayed');
        for (const page of pages) expect(await addressesKnownTo(page)).toEqual([host]);
      });
    });
  },
  needs,
);
