import {
  describeInBrowser,
  dropPackets,
  NEEDS,
  PUBLIC_ADDRESSES,
  startCoturn,
  startPeerServer,
  untilInPage,
  webrtcLinks,
} from '../support/browser/index.js';
import { until } from '../support/until.js';
import { findNoRoute } from './pages/find-no-route.js';
import { recordSockets } from './pages/record-sockets.js';

const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const dial = (page, ...args) => page.evaluate((...given) => window.dial(...given), ...args);
const count = (page, ...args) => page.evaluate((...given) => window.count(...given), ...args);
const openConnections = () => window.peerConnections.filter(({ signalingState }) => signalingState !== 'closed').length;

async function numbersUpTo(page, last) {
  await untilInPage(page, (number) => window.numbers().includes(number), last);
  return page.evaluate(() => window.numbers());
}

function useSwitchboards(lab) {
  let url;
  let serial = 0;
  const rig = {
    async open({ relay, signalling, address = `page-${++serial}`, expected = 'ok', before = [], browser } = {}) {
      const page = await lab.open(url.replace('127.0.0.1', signalling?.host ?? '127.0.0.1'), {
        browser,
        before: [recordSockets, before].flat(),
      });
      const options = { ...rig.server.options, ...signalling };
      expect(await page.evaluate((...args) => window.listen(...args), options, address, relay ?? 'allow')).toBe(
        expected,
      );
      return Object.assign(page, { address });
    },
    async pair(callerOptions = {}, calleeOptions = callerOptions) {
      const [caller, callee] = [await rig.open(callerOptions), await rig.open(calleeOptions)];
      expect(await dial(caller, callee.address, callerOptions.relay ?? 'allow')).toBe('ok');
      await untilInPage(callee, () => !!window.link);
      return [caller, callee];
    },
  };
  beforeAll(async () => {
    url = await lab.serve({ script: new URL('pages/switchboard.js', import.meta.url) });
    rig.server = await startPeerServer(lab, { path: '/signal', key: 'game' });
  });
  afterAll(() => rig.server.close());
  return rig;
}

describeInBrowser('a switchboard', (lab) => {
  const rig = useSwitchboards(lab);

  test('links two pages directly, and carries messages of every size whole', async () => {
    const [caller, callee] = await rig.pair();
    expect(await callee.evaluate(() => window.details)).toEqual([caller.address, 'game']);
    expect(await webrtcLinks(caller)).toMatchObject([{ direct: true }]);
    expect(await caller.evaluate(() => window.link.viaTurn)).toBe(false);

    const sizes = [0, 1, 65_535, 65_536, 65_537, 131_072, 1_310_720, 3];
    const buffered = await caller.evaluate((lengths) => {
      for (const length of lengths)
        window.link.send(
          Uint8Array.from({ length }, (_, index) => index % 251),
          true,
        );
      return window.link.bufferedBytes;
    }, sizes);
    expect(buffered).toBeGreaterThan(0);
    await untilInPage(callee, (total) => window.received.length === total, sizes.length);
    const whole = () =>
      window.received.map((bytes) => bytes.every((byte, index) => byte === index % 251) && bytes.length);
    expect(await callee.evaluate(whole)).toEqual(sizes);
  });

  test('closing delivers what was sent, tells only the other end, and frees both connections', async () => {
    const [caller, callee] = await rig.pair();
    await callee.evaluate(() => {
      window.link.send(new Uint8Array(1_000_000), true);
      window.link.send(new Uint8Array(7), true);
      window.link.close();
      window.link.send(new Uint8Array(1), true);
    });
    await untilInPage(caller, () => window.linkClosed);
    expect(await caller.evaluate(() => window.received.map(({ length }) => length))).toEqual([1_000_000, 7]);
    for (const page of [caller, callee]) await until(async () => (await page.evaluate(openConnections)) === 0);
    expect(await callee.evaluate(() => window.linkClosed)).toBe(false);
  });

  test('a refused caller learns nothing, and an absent peer fails alone', async () => {
    const [caller, callee] = [await rig.open(), await rig.open()];
    expect(await dial(caller, callee.address, 'allow', 'unwanted')).toBe('peer-refused');
    expect(await caller.evaluate(() => window.signals.join())).not.toMatch(/candidate|sdp/i);
    expect(await callee.evaluate(openConnections)).toBe(0);
    expect(await Promise.all([dial(caller, 'nobody'), dial(caller, callee.address)])).toEqual(['peer-not-found', 'ok']);
    expect(await caller.evaluate(openConnections)).toBe(1);
  });

  test('a dial that finds no route gives up', async () => {
    const before = findNoRoute;
    const [caller, callee] = [await rig.open({ before }), await rig.open({ before })];
    expect(await dial(caller, callee.address)).toBe('peer-unreachable');
    for (const page of [caller, callee]) await until(async () => (await page.evaluate(openConnections)) === 0);
  });

  test('says why it cannot listen', async () => {
    const holder = await rig.open();
    await rig.open({ address: holder.address, expected: 'address-taken' });
    await rig.open({ signalling: { port: 2 }, expected: 'server-unreachable' });
    await rig.open({ signalling: { key: 'wrong' }, expected: 'server-unreachable' });
    await rig.open({ relay: 'force', expected: 'invalid-argument' });
    await rig.open({ before: () => delete window.RTCPeerConnection, expected: 'unsupported' });
  });

  test('closing it frees the address, and leaves open links alone', async () => {
    const [caller, callee] = await rig.pair();
    await callee.evaluate(() => window.board.close());
    await untilInPage(callee, () => window.sockets.every(({ readyState }) => readyState === WebSocket.CLOSED));
    await rig.open({ address: callee.address });
    await count(caller, 0, 3, true);
    expect(await numbersUpTo(callee, 2)).toEqual([0, 1, 2]);
    expect(await dial(callee, caller.address)).toBe('closed');
  });

  test('links outlive the signalling server, and calls work again once it is back', async () => {
    const [caller, callee] = await rig.pair();
    const { port, path, key } = rig.server.options;
    await rig.server.close();
    await count(caller, 0, 3, true);
    expect(await numbersUpTo(callee, 2)).toEqual([0, 1, 2]);
    expect(await dial(caller, callee.address)).toBe('server-unreachable');
    rig.server = await startPeerServer(lab, { port, path, key });
    await untilInPage(callee, () => window.signals.filter((signal) => signal.includes('"OPEN"')).length === 2);
    expect(await dial(caller, callee.address)).toBe('ok');
  });

  test('a call gets through though its first offer, the answer and every candidate are lost', async () => {
    const loseSignals = () => {
      const { send } = WebSocket.prototype;
      const lost = new Set();
      WebSocket.prototype.send = function (text) {
        const { type } = JSON.parse(text);
        if (type !== 'CANDIDATE' && (lost.has(type) || !/OFFER|ANSWER/.test(type))) send.call(this, text);
        lost.add(type);
      };
    };
    const [caller, callee] = await rig.pair({ before: loseSignals });
    await count(caller, 0, 3, true);
    expect(await numbersUpTo(callee, 2)).toEqual([0, 1, 2]);
    expect(await callee.evaluate(openConnections)).toBe(1);
  });

  test('a call gets through though the socket has died without a word', async () => {
    const [caller, callee] = [await rig.open(), await rig.open()];
    await caller.evaluate(() => void Object.assign(window.sockets[0], { send() {}, close() {}, onmessage: null }));
    expect(await dial(caller, callee.address)).toBe('ok');
  });

  test('takes its address back from a socket that the server still thinks open', async () => {
    const [caller, callee] = [await rig.open(), await rig.open()];
    await caller.evaluate(() => {
      window.sockets[0].close = () => {};
      window.sockets[0].onclose({});
    });
    expect(await dial(caller, callee.address)).toBe('ok');
  });
});

describeInBrowser(
  'a switchboard on a bad network',
  (lab) => {
    const rig = useSwitchboards(lab);
    let mend;
    afterEach(() => mend?.());

    test('at 20% loss the unreliable lane resends nothing, and the reliable lane loses nothing', async () => {
      const [caller, callee] = await rig.pair();
      mend = dropPackets(lab.network.internet, { percent: 20 });
      await Promise.all([count(caller, 0, 300, false, 10), count(caller, 1000, 1100, true, 30)]);
      mend();
      // By the time that these arrive, anything that was going to be resent has been.
      await count(caller, 1100, 1120, true, 50);
      const numbers = await numbersUpTo(callee, 1119);
      expect(numbers.filter((number) => number >= 1000)).toEqual(range(1000, 1120));
      const unreliable = numbers.filter((number) => number < 1000);
      expect(unreliable.length).toBeGreaterThan(100);
      expect(unreliable.length).toBeLessThan(285);
    });

    test('when its route dies, ICE restarts and the same link delivers everything in order', async () => {
      const [caller, callee] = await rig.pair();
      const [{ local, remote }] = await webrtcLinks(caller);
      await count(caller, 0, 50, true);
      mend = dropPackets(lab.network.internet, { match: `udp dport { ${local.port}, ${remote.port} }` });
      await count(caller, 50, 100, true, 20);
      expect(await numbersUpTo(callee, 99)).toEqual(range(0, 100));
      expect((await webrtcLinks(caller))[0].local.port).not.toBe(local.port);
      expect(await caller.evaluate(() => window.linkClosed)).toBe(false);
    });

    test('when no route comes back, both ends close', async () => {
      const pages = await rig.pair();
      mend = dropPackets(lab.network.internet);
      for (const page of pages) await untilInPage(page, () => window.linkClosed);
      for (const page of pages) expect(await page.evaluate(openConnections)).toBe(0);
    });
  },
  NEEDS.nftables,
);

describeInBrowser(
  'a switchboard with a TURN server',
  (lab) => {
    const rig = useSwitchboards(lab);
    let coturn, homes;
    const at = (kind, relay) => ({
      relay,
      browser: homes[kind].browser,
      signalling: { host: PUBLIC_ADDRESSES[0], iceServers: coturn.iceServers() },
    });
    const viaTurn = (pages) => Promise.all(pages.map((page) => page.evaluate(() => window.link.viaTurn)));

    beforeAll(async () => {
      coturn = await startCoturn(lab);
      homes = {};
      for (const [name, kind, firefox] of [
        ['cone', 'cone'],
        ['blocked', 'no-udp'],
        ['firefox', 'cone', true],
      ]) {
        const home = await lab.network.addHome(kind);
        homes[name] = { ...home, browser: await lab.launch({ home, firefox }) };
      }
    }, 180_000);
    afterAll(() => coturn.close());

    test("'allow' goes direct where it can, and through TURN where it must", async () => {
      const direct = await rig.pair(at('cone'), at('firefox'));
      await until(async () => !(await viaTurn(direct)).includes(true), 'a direct route');
      expect(await webrtcLinks(direct[0])).toMatchObject([{ direct: true }]);
      const relayed = await rig.pair(at('firefox'), at('blocked'));
      expect(await viaTurn(relayed)).toEqual([true, true]);
    });

    test("'force' shows the other player no address but the TURN server's", async () => {
      const pages = await rig.pair(at('cone', 'force'), at('firefox', 'force'));
      expect(await viaTurn(pages)).toEqual([true, true]);
      for (const page of pages) {
        const known = await page.evaluate(async () => {
          const stats = [...(await window.peerConnections.at(-1).getStats()).values()];
          return window.signals.join() + JSON.stringify(stats.filter(({ type }) => type === 'remote-candidate'));
        });
        const addresses = new Set(known.match(/\b\d+\.\d+\.\d+\.\d+\b|\.local\b/g));
        addresses.delete('0.0.0.0');
        addresses.delete('127.0.0.1');
        expect([...addresses]).toEqual([PUBLIC_ADDRESSES[0]]);
      }
    });

    test("'never' at either end rules out TURN at both", async () => {
      const pages = await rig.pair(at('cone', 'allow'), at('firefox', 'never'));
      expect(await viaTurn(pages)).toEqual([false, false]);
      const [blocked, strict] = [await rig.open(at('blocked', 'allow')), await rig.open(at('cone', 'never'))];
      const outcomes = await Promise.all([
        dial(blocked, strict.address, 'allow'),
        dial(strict, blocked.address, 'never'),
      ]);
      expect(outcomes).toEqual(['peer-unreachable', 'peer-unreachable']);
      expect(await dial(strict, (await rig.open(at('cone', 'force'))).address, 'never')).toBe('peer-refused');
    });
  },
  { ...NEEDS.nftables, ...NEEDS.coturn, ...NEEDS.firefox },
);
