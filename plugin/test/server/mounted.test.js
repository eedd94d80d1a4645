import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client as CurrentClient } from '@colyseus/sdk';
import { colyseus } from 'scenelink/colyseus';
import { conformanceTests } from 'scenelink/testing';
import { Client as OldClient } from '../colyseus-016/client.js';
import { bundleForNode, createBuildFolder } from '../support/bundle.js';
import { runNode, temporaryFolder } from '../support/server.js';
import { until } from '../support/until.js';
import { upgradeStatus } from './raw-client.js';
import { passPacket, useScene } from './scene.js';

const scene = useScene();
const definitions = { leaderboards: { best: { order: 'desc' } } };

describe.each([
  ['0.16', '../colyseus-016/colyseus.js', OldClient],
  ['0.18', './colyseus-018.js', CurrentClient],
])('mounted on a Colyseus %s server, with a client of that line', (line, module, Client) => {
  const build = createBuildFolder();
  const data = temporaryFolder();
  let studio, url;

  beforeAll(async () => {
    const source = fileURLToPath(new URL('studio-server.js', import.meta.url));
    const script = await bundleForNode(source, join(build.path, 'studio.mjs'));
    const options = {
      data: data.path,
      definitions,
      origins: ['https://game.test'],
      trustProxy: ['loopback'],
      limits: { lobbiesPerAddress: 20 },
    };
    studio = runNode([script, new URL(module, import.meta.url).href, JSON.stringify(options)]);
    url = await studio.printedUrl();
  });

  afterAll(async () => {
    await studio.kill();
    build.remove();
    data.remove();
  });

  const player = (headers, options) => scene.player({ url, client: new Client(url, { headers }) }, options);

  for (const { name, run } of conformanceTests(() => colyseus({ url, client: new Client(url) }))) test(name, run);

  test("the studio's own room works beside it, and so do records and signalling", async () => {
    expect(Client.VERSION.startsWith(line)).toBe(true);
    const net = player({}, { definitions });
    expect(await net.leaderboards.submit('best', 5)).toMatchObject({ rank: 1 });
    const room = await new Client(url).joinOrCreate('echo');
    room.send('say', 'hello');
    expect(await new Promise((resolve) => room.onMessage('said', resolve))).toBe('hello');
    await room.leave();
    expect(await upgradeStatus(`${url.replace('http', 'ws')}/peerjs/peerjs?id=a&token=b`)).toBe(401);
  });

  test('origins and the limits for each address hold', async () => {
    await expect(player({ origin: 'https://other.test' }).connect()).rejects.toMatchObject({
      code: 'origin-not-allowed',
    });
    const create = (address) => player({ origin: 'https://game.test', 'x-forwarded-for': address }).lobbies.create();
    for (let count = 0; count < 20; count++) await create('203.0.113.1');
    await expect(create('203.0.113.1')).rejects.toMatchObject({ code: 'limit-reached' });
    await create('203.0.113.2');
  });

  test("Colyseus's shutdown waits for the match", async () => {
    const lobby = await player().lobbies.create();
    const guest = await player().lobbies.join(lobby.code);
    const exited = studio.kill('SIGTERM');
    const late = player();
    await until(() =>
      late.lobbies.create().then(
        (made) => void made.leave(),
        ({ code }) => code === 'server-draining',
      ),
    );
    await passPacket(lobby, guest);
    await guest.leave();
    await lobby.leave().catch(() => {});
    expect(await exited).toBe(0);
  });
});
