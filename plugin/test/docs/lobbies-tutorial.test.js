import * as menu from '../../../docs/examples/lobby-menu.js';
import { createWorld } from '../support/players.js';

function setUp(options) {
  const { network, player, until } = createWorld(options);
  const [ada, bob, cy] = ['Ada', 'Bob', 'Cy'].map((name) => player({ name }));
  return { run: (promise) => network.run(promise), network, player, until, ada, bob, cy };
}

test.each(['hybrid', 'peerjs'])('on %s, friends join by link, ready up, and outlast their host', async (like) => {
  const { run, network, player, until, ada, bob, cy } = setUp({ like });
  const [said, screens, seeds] = [[], [], []];
  const say = (text) => said.push(text);
  let link;
  const lobbies = [await run(menu.host(ada.net, 'ice', (shown) => (link = shown)))];
  expect(await run(menu.join(bob.net, 'ZZZZ-ZZZZ', say))).toBeNull();
  for (const { net } of [bob, cy]) lobbies.push(await run(menu.join(net, link, say)));
  lobbies.forEach((lobby, index) =>
    menu.waitingRoom(
      lobby,
      (lines) => (screens[index] = lines),
      (seed) => seeds.push(seed),
    ),
  );

  await run(Promise.all(lobbies.slice(1).map((lobby) => menu.setReady(lobby, true))));
  await network.advance(2000);
  expect(screens).toEqual(Array(3).fill(['Ada: waiting', 'Bob: ready', 'Cy: ready']));
  expect(seeds).toEqual([]);
  await run(menu.setReady(lobbies[0], true));
  await network.advance(2000);
  expect(await run(menu.join(player().net, link, say))).toBeNull();
  expect(said).toEqual(['No game has that code.', 'That game has started.']);

  const events = [];
  for (const lobby of lobbies.slice(1)) {
    const note = (event) => events.push(event);
    menu.followOwner(lobby, note, note);
  }
  await run(Promise.all(lobbies.map(menu.finishRound)));
  await until(() => menu.currentRound(lobbies[1]) === 2);
  network.closeTab(ada.transport);
  await until(() => events.length > 0);
  await run(lobbies[1].kick(cy.id));
  await until(() => events.length > 1);
  expect(events).toEqual([2, 'kicked']);
  expect(seeds).toEqual(Array(3).fill(lobbies[1].data.seed));
  expect([ada, bob, cy].flatMap(({ errors }) => errors)).toEqual([]);
});

test('the browser shows open games on one map, and a full one says so', async () => {
  const { run, network, player, ada, bob, cy } = setUp();
  const { code } = await run(menu.host(ada.net, 'ice', () => {}));
  await run(menu.host(bob.net, 'lava', () => {}));
  await network.advance(2000);
  expect(await run(menu.browse(cy.net, 'ice'))).toEqual([{ label: '1/4 on ice', code }]);

  const said = [];
  for (let count = 0; count < 4; count++) await run(menu.join(player().net, code, (text) => said.push(text)));
  await network.advance(2000);
  expect(said).toEqual(['That game is full.']);
  expect(await run(menu.browse(cy.net, 'ice'))).toEqual([]);
});

test('who enters the lounge late reads what was said before', async () => {
  const { run, until, ada, bob } = setUp();
  const lines = [];
  const adaSays = await run(menu.enterLounge(ada.net, () => {}));
  await run(adaSays('Anyone?'));
  await run(menu.enterLounge(bob.net, (line) => lines.push(line)));
  await run(adaSays('Hello, Bob'));
  await until(() => lines.length === 2);
  expect(lines).toEqual(['Ada: Anyone?', 'Ada: Hello, Bob']);
});
