import { conformanceTests } from 'scenelink/testing';
import { describeInBrowser, startPeerServer } from '../support/browser/index.js';
import { spawnServer } from '../support/server.js';

const NAMES = conformanceTests(() => null).map(({ name }) => name);

describeInBrowser('the conformance suite in Chromium', (lab) => {
  let site, server, peerServer;
  beforeAll(async () => {
    site = await lab.serve({ script: new URL('pages/conformance.js', import.meta.url) });
    server = await spawnServer();
    peerServer = await startPeerServer(lab);
    await lab.expose(server.url);
  });
  afterAll(() => Promise.all([server?.close(), peerServer?.close()]));

  describe.each([
    ['hybrid', () => ({ url: server.url })],
    ['peerjs', () => peerServer.options],
  ])('over %s', (transport, options) => {
    test.each(NAMES)('%s', async (name) => {
      const page = await lab.open(site);
      const outcome = page.evaluate((...args) => window.runConformanceTest(...args), transport, options(), name);
      await expect(outcome).resolves.toBeUndefined();
    });
  });
});
