import { jest } from '@jest/globals';
import { describeInBrowser, startPeerServer } from '../../plugin/test/support/browser/index.js';
import { readPeerjsOptions } from '../build.js';
import {
  buildSite,
  createLobby,
  expectToSeeMove,
  plugInGreedyGamepad,
  press,
  textsOf,
  untilPhase,
  untilText,
  visit,
} from './site.js';

jest.setTimeout(400_000);

describe("the build's command line", () => {
  test('names a PeerServer and ICE servers', () => {
    const args = '--static --peer-server https://peers.test/a?key=k --ice stun:s.test --ice turn:me:p@ss@t.test:3478';
    expect(readPeerjsOptions(args.split(' '))).toEqual({
      ...{ host: 'peers.test', port: 443, path: '/a', secure: true, key: 'k' },
      iceServers: [{ urls: 'stun:s.test' }, { urls: 'turn:t.test:3478', username: 'me', credential: 'p@ss' }],
    });
    expect(readPeerjsOptions([])).toBeNull();
  });

  test.each([
    ['--static --peer-server peers.test:9000', '--peer-server looks like'],
    ['--static --ice turn:t.test', '--ice looks like'],
    ['--ice stun:s.test', 'go with --static'],
  ])('refuses %s', (args, message) => {
    expect(() => readPeerjsOptions(args.split(' '))).toThrow(message);
  });
});

describeInBrowser('the demo as a static site', (lab) => {
  let peerServer, site, url;
  beforeAll(async () => {
    peerServer = await startPeerServer(lab);
    site = await buildSite(
      readPeerjsOptions(['--static', '--peer-server', `http://127.0.0.1:${peerServer.options.port}`]),
    );
    url = await lab.serve({ folder: site.path });
  });
  afterAll(async () => {
    await peerServer?.close();
    site?.remove();
  });

  test('two players meet by a link, and play a match to its end with no game server', async () => {
    const host = await visit(lab, url, { name: 'Ada' });
    await createLobby(host, '2', 'One', 'Mesh');
    const guest = await visit(lab, host.url(), { before: plugInGreedyGamepad });
    await untilPhase(guest, 'warmup');
    await expectToSeeMove(host, guest);
    await expectToSeeMove(guest, host);
    for (const page of [guest, host]) await press(page, 'Ready');
    await untilPhase(guest, 'results');
    await untilText(guest, '.results h2', 'You win!');
    await untilText(host, '.results h2', 'Guest');
    const [score] = await textsOf(guest, '.results .own :last-child');
    await press(guest, 'Leave');
    await press(guest, 'Records');
    await untilText(guest, '.leaderboard', 'Guest');
    expect(await textsOf(guest, '.leaderboard b')).toEqual([score]);
  });
});
