import { describeInBrowser, untilInPage } from '../support/browser/index.js';
import { spawnServer } from '../support/server.js';

const MARKUP = '<img src=x>';

const untilLinks = (page, wanted) =>
  untilInPage(
    page,
    (wanted) =>
      [...window.panel.querySelectorAll('line')]
        .map((line) => line.classList[0])
        .sort()
        .join(' ') === wanted,
    wanted,
  );

/** Clicks a slider this far along, as a player would. */
async function slide(page, name, share) {
  const { x, y, width, height } = await (await page.$(`scenelink-overlay >>> [name=${name}]`)).boundingBox();
  await page.mouse.click(x + 1 + (width - 2) * share, y + height / 2);
}

describeInBrowser('the overlay in a Phaser game', (lab) => {
  let server, site;
  beforeAll(async () => {
    await lab.expose((server = await spawnServer()).url);
    site = await lab.serve({ script: new URL('page.js', import.meta.url) });
  });
  afterAll(() => server?.close());

  async function open(topology, members, viewport = { width: 640, height: 520 }) {
    const page = await lab.open(`${site}?url=${server.url}`, { viewport });
    await untilInPage(page, () => window.panel?.textContent.includes('Not in a lobby'));
    await page.evaluate(async (topology) => void (await window.scene.net.lobbies.create({ topology })), topology);
    for (const member of members) await page.evaluate((args) => window.addMember(...args), member);
    return page;
  }

  test('draws a mesh with its direct and relayed links, keeps names as text, and plots live figures', async () => {
    const page = await open('fcm', [['Grace'], [MARKUP, 'force'], ['A very long name indeed']]);
    await untilLinks(page, 'direct direct others others others relayed');
    const names = await page.$$eval('scenelink-overlay >>> .name', (labels) =>
      labels.map((label) => label.textContent),
    );
    expect(names).toEqual(['You', 'Grace', MARKUP, 'A very long…']);
    expect(await page.$('scenelink-overlay >>> img')).toBeNull();
    await untilInPage(page, () => ['Ping', 'Smoothing', 'Out / in'].every((title) => window.reading(title).at(-1) > 0));
    await untilInPage(page, () => window.panel.querySelector('[aria-label=Ping] polyline').points.length > 30);
    await lab.screenshot(page, 'overlay-mesh');
  });

  test('draws a star from its rim, and fits a phone', async () => {
    const page = await open('star-ownership-transition', [['Grace'], ['Linus'], ['Edsger']], {
      width: 320,
      height: 568,
    });
    await untilLinks(page, 'direct direct direct');
    await page.evaluate(() => window.scene.net.lobby.transferOwnership(window.scene.net.lobby.members[1].id));
    await untilLinks(page, 'direct others others');
    const { x, y, width, height } = await (await page.$('scenelink-overlay >>> details')).boundingBox();
    expect([x >= 0, y >= 0, x + width <= 320, y + height <= 568]).toEqual([true, true, true, true]);
    await lab.screenshot(page, 'overlay-star');
  });

  test('the sliders add latency, jitter and loss to the real connection, unseen by the game', async () => {
    const page = await open('fcm', [['Grace']]);
    await untilLinks(page, 'direct');
    await slide(page, 'latencyMs', 0.5);
    await slide(page, 'jitterMs', 0.2);
    await slide(page, 'loss', 0.4);
    expect(await page.evaluate(() => window.overlay.conditions)).toEqual({
      latencyMs: expect.closeTo(500, -2),
      jitterMs: expect.closeTo(50, -1.5),
      loss: expect.closeTo(0.2, 1),
    });
    await untilInPage(page, () => window.reading('Ping')[0] > 400 && window.reading('Smoothing')[0] > 250);
    await untilInPage(page, () => window.reading('Loss')[0] > 5);
    await lab.screenshot(page, 'overlay-impaired');
    expect(await page.evaluate(() => [window.gameClicks, window.panel.activeElement])).toEqual([0, null]);
    await page.mouse.click(20, 20);
    await untilInPage(page, () => window.gameClicks === 1);

    await page.evaluate(() => window.overlay.close());
    expect(await page.$('scenelink-overlay')).toBeNull();
    expect(await page.evaluate(() => window.scene.net.shared.core.impairment)).toBeNull();
  });

  test('there is one panel across restarts, it refuses bad conditions whole, and it goes with the game', async () => {
    const page = await open('connectionless', []);
    const seen = await page.evaluate(async () => {
      const { overlay, scene } = window;
      overlay.setConditions({ latencyMs: 120 });
      const codes = [{ jitterMs: 5, loss: 10 }, { latency: 5 }, { latencyMs: NaN }].map((changes) => {
        try {
          return overlay.setConditions(changes);
        } catch (error) {
          return error.code;
        }
      });
      await new Promise((resolve) => scene.scene.restart().scene.events.once('create', resolve));
      const slider = window.panel.querySelector('[name=latencyMs]').value;
      return {
        codes,
        slider,
        conditions: overlay.conditions,
        panels: document.querySelectorAll('scenelink-overlay').length,
      };
    });
    expect(seen).toEqual({
      codes: Array(3).fill('invalid-argument'),
      slider: '120',
      conditions: { latencyMs: 120, jitterMs: 0, loss: 0 },
      panels: 1,
    });
    await page.evaluate(() => window.game.destroy(true));
    await untilInPage(page, () => !document.querySelector('scenelink-overlay'));
  });
});
