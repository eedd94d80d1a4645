import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { read } from '../docs/pages.js';
import { describeInBrowser, untilInPage } from '../support/browser/index.js';
import { ROOT } from '../support/bundle.js';
import { runNode } from '../support/server.js';
import { until } from '../support/until.js';

const exposeGame = (code) => code.replace('new Phaser.Game(', 'window.game = new Phaser.Game(');
const squaresOf = (page) =>
  page.evaluate(() =>
    (window.game?.scene.scenes[0]?.children?.list ?? []).map(({ x, y, fillColor }) => ({
      x: Math.round(x),
      y: Math.round(y),
      fillColor,
    })),
  );
const untilSquares = (page, holds) => until(async () => holds(await squaresOf(page)), String(holds), 60_000);

/** The first tutorial's games, on the built package and its `scenelink serve`. */
export function firstGameSuite(getGame) {
  describeInBrowser('the first tutorial', (lab) => {
    let server, url, site;

    beforeAll(async () => {
      const { path, dist } = getGame();
      site = join(path, 'public');
      mkdirSync(site);
      writeFileSync(join(site, 'bare.html'), '<link rel="icon" href="data:,">');
      copyFileSync(join(dist, 'scenelink.min.js'), join(site, 'scenelink.min.js'));
      server = runNode([join(dist, 'cli.js'), 'serve', '--port', '0', '--static', 'public'], { cwd: path });
      url = await server.printedUrl();
      await lab.expose(url);
    });
    afterAll(() => server?.kill());

    function serveBundled(name) {
      const { path } = getGame();
      const source = exposeGame(read(`docs/examples/first-game/${name}`));
      writeFileSync(join(path, name), source.replace('http://localhost:2567', url));
      return lab.serve({ script: join(path, name), tsconfig: join(path, 'tsconfig.json') });
    }

    /** Two windows: the first moves its square to `x`, and then closes. */
    async function playTogether(address, move, x) {
      const pages = [await lab.open(address), await lab.open(address)];
      for (const page of pages) await untilSquares(page, (squares) => squares.length === 2);
      await move(pages[0]);
      const seen = [];
      for (const page of pages) {
        seen.push(await untilSquares(page, (squares) => squares.some((square) => square.x === x) && squares));
      }
      expect(seen[1]).toEqual(expect.arrayContaining(seen[0]));
      await untilInPage(pages[1], () => window.game.scene.scenes[0].net.lobby.connections.all[0].route === 'direct');
      await pages[0].close();
      await untilSquares(pages[1], (squares) => squares.length === 1 && squares[0].x === 400);
    }

    test('starts from a game in which the arrow keys move a square', async () => {
      const page = await lab.open(await serveBundled('single-player.ts'));
      await untilSquares(page, (squares) => squares.length === 1);
      await page.keyboard.down('ArrowRight');
      await untilSquares(page, ([square]) => square.x > 450);
    });

    test('with a bundler, each window shows the other', async () => {
      await playTogether(await serveBundled('main.ts'), (page) => page.keyboard.down('ArrowRight'), 784);
    }, 240_000);

    test.each(['phaser', 'phaser3'])(
      'with a script tag and %s, each window shows the other',
      async (phaser) => {
        copyFileSync(join(ROOT, 'node_modules', phaser, 'dist/phaser.min.js'), join(site, 'phaser.min.js'));
        writeFileSync(join(site, 'index.html'), exposeGame(read('docs/examples/first-game/index.html')));
        await playTogether(url, (page) => page.mouse.move(208, 108), 200);
      },
      240_000,
    );

    test('the script tag sets one global, and evaluates PeerJS only when a link is wanted', async () => {
      const page = await lab.open(`${url}/bare.html`);
      const before = await page.evaluate(() => {
        window.made = 0;
        window.RTCPeerConnection = new Proxy(RTCPeerConnection, {
          construct: (Real, args) => (window.made++, new Real(...args)),
        });
        return Object.keys(window);
      });
      await page.addScriptTag({ url: 'scenelink.min.js' });
      const after = await page.evaluate(() => Object.keys(window));
      expect(after.filter((name) => !before.includes(name))).toEqual(['Scenelink']);
      expect(await page.evaluate(() => Object.keys(window.Scenelink).sort().join(' '))).toBe(
        'NetError colyseus createNet hybrid netPlugins peerjs showOverlay',
      );
      expect(await page.evaluate(() => window.made)).toBe(0);

      await page.evaluate(async () => {
        const { createNet, hybrid } = window.Scenelink;
        const join = () => createNet({ transport: hybrid({ url: location.origin }) }).lobbies.joinOrCreate('lazy');
        await Promise.all([join(), join()]);
      });
      await untilInPage(page, () => window.made > 0);
    });

    test("the script tag's overlay slows a real connection", async () => {
      const page = await lab.open(`${url}/bare.html`);
      await page.addScriptTag({ url: 'scenelink.min.js' });
      await page.evaluate(async () => {
        const { createNet, colyseus, showOverlay } = window.Scenelink;
        const nets = [1, 2].map(() => createNet({ transport: colyseus({ url: location.origin }) }));
        showOverlay(nets[0]).setConditions({ latencyMs: 400 });
        [window.lobby] = await Promise.all(nets.map((net) => net.lobbies.joinOrCreate('overlay')));
      });
      await untilInPage(page, () => window.lobby.connections.all[0]?.pingMs >= 400);
    });
  });
}
