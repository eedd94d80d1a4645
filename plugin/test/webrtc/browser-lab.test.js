import { describeInBrowser, LAN_ADDRESS, NEEDS, untilInPage, webrtcLinks } from '../support/browser/index.js';

const source = `
  import { NetError } from './plugin/src/core/errors.js';
  window.loaded = new NetError('some-code', '').code;
  window.frames60 = 0;
  (function count() { window.frames60++; requestAnimationFrame(count); })();`;

/** Connects two pages by hand, with nothing of Scenelink between them. */
async function connect(caller, callee) {
  const describe = async (offer) => {
    const connection = (window.connection = new RTCPeerConnection());
    connection.createDataChannel('test', { negotiated: true, id: 0 });
    if (offer) await connection.setRemoteDescription(offer);
    await connection.setLocalDescription();
    while (!connection.localDescription.sdp.includes('candidate:')) await new Promise((go) => setTimeout(go, 200));
    return connection.localDescription.toJSON();
  };
  const answer = await callee.evaluate(describe, await caller.evaluate(describe));
  await caller.evaluate((description) => window.connection.setRemoteDescription(description), answer);
  for (const page of [caller, callee]) await untilInPage(page, () => window.connection.connectionState === 'connected');
}

describeInBrowser('the browser lab', (lab) => {
  let url;
  beforeAll(async () => (url = await lab.serve({ source })));

  test('tabs share storage and all draw frames, while devices share nothing', async () => {
    const first = await lab.open(url);
    await first.evaluate(() => localStorage.setItem('key', window.loaded));
    const [tab, device] = [await lab.open(url, { beside: first }), await lab.open(url)];
    expect(await untilInPage(tab, () => localStorage.getItem('key'))).toBe('some-code');
    expect(await device.evaluate(() => localStorage.getItem('key'))).toBeNull();
    for (const page of [first, tab, device]) expect(await page.evaluate(() => document.hidden)).toBe(false);
  });

  test('a hidden tab draws no frames until it is back', async () => {
    const page = await lab.open(url);
    await lab.hide(page);
    const framesInASecond = () => {
      const before = window.frames60;
      return new Promise((resolve) => setTimeout(() => resolve(window.frames60 - before), 1000));
    };
    expect(await page.evaluate(framesInASecond)).toBeLessThan(2);
    await page.bringToFront();
    await untilInPage(page, (before) => window.frames60 > before + 5, await page.evaluate(() => window.frames60));
  });

  test('an uncaught error in a page is raised', async () => {
    await lab.open(url, { before: () => void Promise.reject(new Error('on purpose')) });
    await expect(lab.closePages()).rejects.toThrow('on purpose');
  });

  test('WebRTC connects two devices', async () => {
    const pages = [await lab.open(url), await lab.open(url)];
    await connect(...pages);
    expect(await webrtcLinks(pages[0])).toMatchObject([{ direct: true }]);
  });
});

describeInBrowser(
  'the browser lab, with Firefox',
  (lab) => {
    test('Firefox reaches Chromium on a page that is not a secure context', async () => {
      const url = (await lab.serve({ source })).replace('127.0.0.1', LAN_ADDRESS);
      const firefox = await lab.open(url, { browser: await lab.launch({ firefox: true }) });
      await connect(firefox, await lab.open(url));
      expect(await firefox.evaluate(() => isSecureContext)).toBe(false);
      expect(await webrtcLinks(firefox)).toMatchObject([{ direct: true }]);
    });
  },
  NEEDS.firefox,
);
