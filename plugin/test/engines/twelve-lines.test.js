import { join } from 'node:path';
import ts from 'typescript';
import { describeInBrowser, NEEDS, webrtcLinks } from '../support/browser/index.js';
import { ROOT } from '../support/bundle.js';
import { until } from '../support/until.js';
import { useDefaultServer } from './default-server.js';
import { PHASERS } from './phaser-versions.js';
import { untilColour } from './pixels.js';

const EXAMPLE = join(ROOT, 'docs/examples/twelve-lines.ts');
const SHIP = 0x66ccff;
const SKY = 0x000000;

test.each(PHASERS)('the example compiles in strict mode on Phaser %s', (_version, phaser) => {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  const types = join(ROOT, 'node_modules', phaser, 'types/phaser.d.ts');
  const program = ts.createProgram([EXAMPLE], {
    ...options,
    strict: true,
    paths: { ...options.paths, phaser: [types] },
  });
  const files = program.getSourceFiles().map(({ fileName }) => fileName);
  expect(files.filter((name) => name.endsWith('/phaser.d.ts'))).toEqual([types]);
  const faults = ts.getPreEmitDiagnostics(program, program.getSourceFile(EXAMPLE));
  expect(faults.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
});

/** Each player points somewhere new, and must be seen there by the other. */
async function expectPlay(pages, y) {
  for (const [index, page] of pages.entries()) {
    const point = [100 + 200 * index, y];
    // A page follows its pointer only once it has joined, so the pointer keeps moving.
    await untilColour(pages[1 - index], point, SHIP, () => page.mouse.move(...point));
  }
}

const snapshotBytes = async (page) =>
  (await webrtcLinks(page))[0]?.channels.find(({ label }) => label === 'unreliable')?.bytesReceived ?? 0;

/** Lets WebRTC start as usual, and leaves it no route, as a firewall does. */
function starveWebrtc() {
  const { prototype } = RTCPeerConnection;
  const { setRemoteDescription } = prototype;
  prototype.addIceCandidate = async () => {};
  prototype.setRemoteDescription = function ({ type, sdp }) {
    return setRemoteDescription.call(this, { type, sdp: sdp.replace(/^a=candidate.*\r\n/gm, '') });
  };
}

describeInBrowser(
  'the twelve-line example, as it stands',
  (lab) => {
    useDefaultServer(lab);

    describe.each(PHASERS)('on Phaser %s', (version, phaser) => {
      let site;
      beforeAll(async () => void (site = await lab.serve({ script: EXAMPLE, alias: { phaser } })));

      async function openPair(before) {
        const viewport = { width: 500, height: 400 };
        const first = await lab.open(site, { before, viewport });
        return [first, await lab.open(site, { before, viewport, beside: first })];
      }

      test('two tabs see each other move over a direct data channel, and one sees the other go', async () => {
        const pages = await openPair();
        await expectPlay(pages, 100);
        for (const page of pages) await until(() => snapshotBytes(page), 'snapshots on the data channel', 60_000);
        const before = await Promise.all(pages.map(snapshotBytes));
        await expectPlay(pages, 200);
        for (const [index, page] of pages.entries()) {
          expect(await webrtcLinks(page)).toMatchObject([{ direct: true }]);
          expect(await snapshotBytes(page)).toBeGreaterThan(before[index]);
        }
        await lab.screenshot(pages[0], `twelve-lines-${version}`);
        await pages[1].close();
        await untilColour(pages[0], [300, 200], SKY);
      }, 300_000);

      test('they play over the relay when WebRTC fails', async () => {
        const pages = await openPair(starveWebrtc);
        await expectPlay(pages, 100);
        await expectPlay(pages, 200);
        for (const page of pages) {
          expect(await page.evaluate(() => window.peerConnections.length)).toBeGreaterThan(0);
          expect(await webrtcLinks(page)).toEqual([]);
        }
      }, 300_000);
    });
  },
  NEEDS.namespaces,
);
