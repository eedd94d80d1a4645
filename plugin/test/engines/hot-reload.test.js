import { join } from 'node:path';
import { describeInBrowser, untilInPage } from '../support/browser/index.js';
import { ROOT } from '../support/bundle.js';
import { spawnServer } from '../support/server.js';
import { until } from '../support/until.js';
import { countResources } from './pages/count-resources.js';
import { PHASERS } from './phaser-versions.js';

const HTML = '<!doctype html><body><script src="phaser.min.js"></script><script src="page.js"></script>';
const LIBRARY = "export { netPlugins } from 'scenelink/phaser'; export { hybrid } from 'scenelink/hybrid';";

/** As a hot reload does: the new game is made at once, while Phaser destroys the old one at its next frame. */
function startGame(url, x) {
  const { Phaser, Scenelink } = window;
  window.game?.destroy(true);
  window.game = new Phaser.Game({
    type: Phaser.CANVAS,
    width: 80,
    height: 60,
    audio: { noAudio: true },
    plugins: Scenelink.netPlugins({ transport: Scenelink.hybrid({ url }) }),
    scene: {
      async create() {
        const ships = this.net.sync.define('ship', () => this.add.rectangle(0, 0, 8, 8));
        const lobby = await this.net.lobbies.joinOrCreate('reload');
        ships.spawn().object.x = x;
        window.describeGame = () => {
          const xs = this.children.list.map((ship) => ship.x).sort();
          return `${xs} ${lobby.connections.all.map(({ route }) => route)}`;
        };
      },
    },
  });
}

describeInBrowser('a script-tag game with a global Phaser', (lab) => {
  let server;
  beforeAll(async () => lab.expose((server = await spawnServer()).url));
  afterAll(() => server?.close());

  test.each(PHASERS)(
    'on Phaser %s, plays on after hot reloads, and leaves no socket or timer',
    async (_version, phaser) => {
      const folder = join(ROOT, 'node_modules', phaser, 'dist');
      const site = await lab.serve({ html: HTML, folder, source: LIBRARY, format: 'iife', globalName: 'Scenelink' });
      const [page, other] = [await lab.open(site, { before: countResources }), await lab.open(site)];
      const resources = () => page.evaluate(() => window.openResources());
      await other.evaluate(startGame, server.url, 10);
      for (const x of [20, 30, 40]) {
        await page.evaluate(startGame, server.url, x);
        for (const each of [page, other]) {
          await untilInPage(each, (wanted) => window.describeGame?.() === wanted, `10,${x} direct`);
        }
      }
      expect(Object.values(await resources())).not.toContain(0);
      await page.evaluate(() => window.game.destroy(true));
      await until(async () => !Object.values(await resources()).some(Boolean)).catch(() => {});
      expect(await resources()).toEqual({ sockets: 0, links: 0, workers: 0, timers: 0 });
    },
    300_000,
  );
});
