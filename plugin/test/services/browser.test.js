/* global net, errors, unlocks */
import { readFileSync } from 'node:fs';
import { describeInBrowser, untilInPage } from '../support/browser/index.js';
import { startServer } from '../support/server.js';
import { SERVER } from './fixtures/game.js';

/** A browser denies such a frame all storage, as it does an embedded game when third-party cookies are blocked. */
const SANDBOX = `<!doctype html><link rel="icon" href="data:,">
<iframe sandbox="allow-scripts" srcdoc="<meta charset=utf-8><script src=page.js></script>"></iframe>`;

/** Up to the browser's real quota. */
function fillStorage() {
  let filler = '';
  for (let size = 2 ** 23; size >= 1; size /= 2) {
    try {
      localStorage.setItem('filler', filler + 'x'.repeat(size));
      filler += 'x'.repeat(size);
    } catch {
      // Try half as much.
    }
  }
}

const stored = (page) => page.evaluate(() => ({ ...localStorage }));
const stateOf = (page) =>
  page.evaluate(async () => {
    await net.stats.flush();
    return { kills: net.stats.get('kills'), slot: await net.saves.readText('slot'), errors };
  });

/** Resolves with what became of the save. */
const play = (page, kills, text) =>
  page.evaluate(
    async (kills, text) => {
      net.stats.add('kills', kills);
      const outcome = await net.saves.write('slot', text).then(
        () => 'saved',
        ({ code }) => code,
      );
      await Promise.all([net.stats.flush(), net.saves.sync()]);
      return outcome;
    },
    kills,
    text,
  );

describeInBrowser('progress in Chromium', (lab) => {
  let site, sandbox, server;
  beforeAll(async () => {
    const script = new URL('pages/player.js', import.meta.url);
    site = await lab.serve({ script });
    sandbox = await lab.serve({ script, html: SANDBOX, format: 'iife' });
    server = await startServer(SERVER);
    await lab.expose(server.url);
  });
  afterAll(() => server?.close());

  describe.each([
    ['without a server', false],
    ['with a server', true],
  ])('%s', (_, hasServer) => {
    const open = (options, url = site) => lab.open(hasServer ? `${url}?server=${server.url}` : url, options);

    test('unlocking twice gives one event, at once, and it is still unlocked after a reload', async () => {
      const page = await open();
      const unlockTwice = () => {
        const wasUnlocked = net.achievements.get('collector').unlocked;
        net.achievements.unlock('collector');
        net.achievements.unlock('collector');
        return [wasUnlocked, [...unlocks]];
      };
      expect(await page.evaluate(unlockTwice)).toEqual([false, ['collector']]);
      await page.reload();
      expect(await page.evaluate(unlockTwice)).toEqual([true, []]);
      expect(await page.evaluate(() => net.stats.flush().then(() => unlocks))).toEqual([]);
    });

    test('the guest, unsent stats and more saves than Web Storage holds outlast a reload', async () => {
      const page = await open();
      const playerId = await page.evaluate(async () => {
        for (let index = 0; index < 6; index++) await net.saves.write(`${index}`, new Uint8Array(2 ** 20).fill(index));
        net.stats.add('kills', 3);
        return net.playerId;
      });
      await page.reload();
      const after = async () => [net.playerId, (await net.saves.list()).length, (await net.saves.read('5')).at(-1)];
      expect(await page.evaluate(after)).toEqual([playerId, 6, 5]);
      expect(await stateOf(page)).toEqual({ kills: 3, slot: null, errors: [] });
    });

    test('two tabs that count at the same time add up', async () => {
      const first = await open();
      const tabs = [first, await open({ beside: first })];
      async function count() {
        for (let index = 0; index < 200; index++) {
          net.stats.add('kills');
          await (index % 20 ? new Promise((resolve) => setTimeout(resolve)) : net.stats.flush());
        }
        await net.stats.flush();
      }
      await Promise.all(tabs.map((tab) => tab.evaluate(count)));
      for (const tab of tabs) await untilInPage(tab, () => net.stats.get('kills') === 400);
      await tabs[1].close();
      await first.reload();
      expect(await stateOf(first)).toMatchObject({ kills: 400, errors: [] });
    });

    test('blocked storage: the game runs, and is told', async () => {
      const page = await (await (await open({}, sandbox)).$('iframe')).contentFrame();
      expect(await play(page, 2, 'new')).toBe(hasServer ? 'saved' : 'save-failed');
      expect(await stateOf(page)).toEqual({ kills: 2, slot: 'new', errors: ['storage-blocked'] });
      // The Colyseus client looks for a token of its own, and does not catch the refusal.
      lab.pageErrors = lab.pageErrors.filter(({ stack }) => !/IndexedDBStorage/.test(stack));
    });

    test('full storage: the game runs, is told, and keeps what was stored', async () => {
      const page = await open();
      await play(page, 5, 'old');
      await page.reload();
      await page.evaluate(fillStorage);
      expect(await play(page, 2, 'new')).toBe(hasServer ? 'saved' : 'save-failed');
      expect(await stateOf(page)).toEqual({ kills: 7, slot: 'new', errors: ['storage-full'] });
      await page.reload();
      expect(await stateOf(page)).toMatchObject(hasServer ? { kills: 7, slot: 'new' } : { kills: 5, slot: 'old' });
    });

    test('corrupt storage: the game runs, is told, and keeps what can be read', async () => {
      const page = await open();
      await play(page, 5, 'old');
      const key = Object.keys(await stored(page)).find((name) => name.endsWith(':identity'));
      await page.evaluate((key) => net.close().then(() => localStorage.setItem(key, '{"form')), key);
      await page.reload();
      expect(await stateOf(page)).toEqual({ kills: 5, slot: 'old', errors: ['storage-corrupt'] });
      expect(Object.values(await stored(page))).toContain('{"form');
    });

    test("a newer release's data is left as it is", async () => {
      const page = await open();
      await play(page, 5, 'old');
      await page.evaluate(async () => {
        await net.close();
        for (const [key, text] of Object.entries(localStorage)) localStorage[key] = text.replace(':1,', ':2,');
      });
      const before = await stored(page);
      await page.reload();
      await play(page, 2, 'new');
      expect(await stateOf(page)).toEqual({ kills: 2, slot: 'new', errors: ['storage-too-new'] });
      expect(await stored(page)).toEqual(before);
    });
  });

  test("format 1 opens with a save's bytes in IndexedDB", async () => {
    const fixture = JSON.parse(readFileSync(new URL('fixtures/format-1/device-alone.json', import.meta.url)));
    const page = await lab.open(site);
    await page.evaluate(async (fixture) => {
      const opening = indexedDB.open('scenelink');
      opening.onupgradeneeded = () => opening.result.createObjectStore('saves');
      await new Promise((resolve) => (opening.onsuccess = resolve));
      const transaction = opening.result.transaction('saves', 'readwrite');
      for (const [key, text] of Object.entries(fixture)) {
        if (key.includes('/data/')) transaction.objectStore('saves').put(Uint8Array.of(0, 255, 7), key);
        else localStorage.setItem(key, text);
      }
      await new Promise((resolve) => (transaction.oncomplete = resolve));
    }, fixture);
    await page.reload();
    const read = async () => [net.stats.get('kills'), [...(await net.saves.read('slot "é"'))], errors];
    expect(await page.evaluate(read)).toEqual([15, [0, 255, 7], []]);
  });
});
