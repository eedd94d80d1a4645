import { conformanceTests } from 'scenelink/testing';
import { describeInBrowser, untilInPage } from '../support/browser/index.js';
import { until } from '../support/until.js';

const TAB = `
  import { createNet } from 'scenelink';
  import { broadcastChannel } from './docs/examples/transport/broadcast-channel';
  window.lobby = await createNet({ transport: broadcastChannel() }).lobbies.joinOrCreate('tabs');
  window.heard = [];
  lobby.p2p.topic('chat').on('message', (text) => heard.push(text));
`;

describeInBrowser('the BroadcastChannel transport of the tutorial', (lab) => {
  test('passes the conformance suite', async () => {
    const script = new URL('../../../docs/examples/transport/conformance-page.ts', import.meta.url);
    const page = await lab.open(await lab.serve({ script }));
    const report = () => page.evaluate(() => document.querySelector('pre')?.textContent ?? '');
    await until(async () => (await report()).endsWith('Done.'), 'the suite to end', 280_000);
    expect((await report()).split('\n')).toEqual([...conformanceTests().map(({ name }) => `ok: ${name}`), 'Done.']);
  }, 300_000);

  test("joins three tabs, and two play on when the host's closes", async () => {
    const url = await lab.serve({ source: TAB });
    const tabs = [];
    while (tabs.length < 3) {
      tabs.push(await lab.open(url, { beside: tabs[0] }));
      await untilInPage(tabs.at(-1), (count) => window.lobby?.members.length === count, tabs.length);
    }
    await tabs[0].close();
    await untilInPage(tabs[1], () => window.lobby.isOwner);
    await tabs[2].evaluate(() => window.lobby.p2p.topic('chat').broadcast('still here'));
    expect(await untilInPage(tabs[1], () => window.heard[0])).toBe('still here');
  });
});
