import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeInBrowser, NEEDS, untilInPage, webrtcLinks } from '../support/browser/index.js';
import { ROOT } from '../support/bundle.js';
import { until } from '../support/until.js';
import { useDefaultServer } from './default-server.js';

// The tutorial as it stands, and after it what lets the test look in, and the overlay's one line.
const SOURCE = `${readFileSync(join(ROOT, 'docs/examples/babylon.ts'), 'utf8')}
  import { showOverlay } from 'scenelink/overlay';
  Object.assign(window, { scene, me, ball, shared, showPanel: () => void showOverlay(net) });`;

const poseOf = (page, name) => page.evaluate((name) => [...window[name].computeWorldMatrix(true).m], name);

const untilSeen = (page, name, pose) =>
  untilInPage(
    page,
    (name, pose) =>
      window.scene.meshes.some(
        (mesh) =>
          mesh.name === name && pose.every((value, index) => Math.abs(mesh.getWorldMatrix().m[index] - value) < 0.02),
      ),
    name,
    pose,
  );

describeInBrowser(
  'the Babylon tutorial',
  (lab) => {
    useDefaultServer(lab);

    test("two pages see each other's boxes, pass the ball, and one plays on when the other is disposed of", async () => {
      const site = await lab.serve({ source: SOURCE });
      const pages = [];
      for (const x of [200, 320]) {
        const page = await lab.open(site, { viewport: { width: 720, height: 480 } });
        await untilInPage(page, () => !!window.shared?.entity);
        await page.mouse.move(x, 280);
        await untilInPage(page, () => window.me.position.x < 0);
        pages.push(page);
      }
      for (const [page, other] of [pages, pages.toReversed()]) {
        await untilSeen(other, 'player', await poseOf(page, 'me'));
        await page.mouse.down();
        await untilInPage(page, () => window.ball.position.x === window.me.position.x);
        await untilSeen(other, 'ball', await poseOf(page, 'ball'));
      }
      const [first, second] = pages;
      await until(async () => (await webrtcLinks(first))[0]?.direct, 'a direct link', 60_000);
      await first.evaluate(() => window.showPanel());
      await first.waitForSelector('scenelink-overlay >>> line.direct');
      await lab.screenshot(first, 'babylon-tutorial');

      await second.evaluate(() => window.scene.getEngine().dispose());
      await untilInPage(first, () => window.shared.entity.isMine && window.scene.meshes.length === 3);
    }, 300_000);
  },
  NEEDS.namespaces,
);
