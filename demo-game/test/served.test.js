import { jest } from '@jest/globals';
import { describeInBrowser, untilInPage } from '../../plugin/test/support/browser/index.js';
import { until } from '../../plugin/test/support/until.js';
import {
  createLobby,
  expectToSeeMove,
  PHONE,
  plugInGreedyGamepad,
  press,
  shipsIn,
  textsOf,
  type,
  untilPhase,
  untilText,
  useDemoServer,
  visit,
} from './site.js';

const MARKUP = '<img src=x>&lt;';

/** Runs in a page: `notes` counts the sounds started, and `tap` presses a gamepad's button for a frame. */
function countNotesAndFakeGamepad() {
  const { start } = OscillatorNode.prototype;
  window.notes = 0;
  OscillatorNode.prototype.start = function (when) {
    window.notes++;
    start.call(this, when);
  };
  const buttons = Array.from({ length: 16 }, () => ({ pressed: false }));
  navigator.getGamepads = () => [{ axes: [], buttons }];
  window.tap = async (index) => {
    for (const pressed of [true, false]) {
      buttons[index].pressed = pressed;
      await new Promise((resolve) => window.game.events.once('poststep', resolve));
    }
  };
}

jest.setTimeout(400_000);

describeInBrowser('the demo on its server', (lab) => {
  const demo = useDemoServer();
  const open = (options) => visit(lab, demo.server.url, options);

  test("a match of three outlives its host's tab, and its result is on the leaderboard", async () => {
    const host = await open({ name: 'Ada' });
    await createLobby(host, '3', 'One');
    const [code] = await textsOf(host, '.code');
    const browsing = await open({ name: MARKUP, before: plugInGreedyGamepad });
    await press(browsing, 'Browse');
    await untilText(browsing, 'li', 'Ada’s match');
    await press(browsing, 'Join');
    const typing = await open({ name: 'Grace', before: plugInGreedyGamepad });
    await type(typing, 'code', ` ${code.toLowerCase()} `);
    await press(typing, 'Join');
    const guests = [browsing, typing];

    await untilText(host, '.ready', '0 of 3');
    for (const page of [...guests, host]) await press(page, 'Ready');
    const scoredBefore = await until(
      async () => {
        const ships = await shipsIn(typing);
        return ships.length === 3 && ships.slice(1).every(({ score }) => score > 1) && ships;
      },
      'both guests to score',
      120_000,
    );
    expect(await typing.$('.arena[data-phase=play]')).not.toBeNull();
    await host.close();

    for (const page of guests) await untilPhase(page, 'results');
    for (const page of guests) await untilText(page, '.ranked', 'on the leaderboard');
    const [names, scores] = [await textsOf(typing, '.results th'), await textsOf(typing, '.results th ~ :last-child')];
    expect(await textsOf(browsing, '.results table')).toEqual(await textsOf(typing, '.results table'));
    // The host's ship is a bot's once the seat is given up, which takes a while if the tab had no last word.
    expect(names.filter((name) => !['Ada', 'Vega bot'].includes(name)).sort()).toEqual([MARKUP, 'Grace']);
    expect(names).toHaveLength(3);
    const scoreOf = (name) => scores[names.indexOf(name)];
    expect(Number(scoreOf(MARKUP))).toBeGreaterThan(scoredBefore[1].score);

    for (const page of guests) await press(page, 'Rematch');
    await untilPhase(typing, 'play');
    await press(typing, 'Leave');
    await press(typing, 'Records');
    await untilText(typing, '.leaderboard', 'Grace');
    const rows = await textsOf(typing, '.leaderboard li');
    expect(rows.map((row) => row.slice(1)).sort()).toEqual([MARKUP, 'Grace'].map((name) => name + scoreOf(name)));
    expect(await textsOf(typing, '.stats div')).toContain('1matches');
    expect(await textsOf(typing, '.unlocked b')).toContain('Make a wish');
    expect(await typing.$('img')).toBeNull();
  });

  test('two tabs of one browser see each other move, also after a reload with the host hidden', async () => {
    const first = await open({ name: 'Ada' });
    await createLobby(first);
    const second = await visit(lab, first.url(), { beside: first });
    await untilPhase(second, 'warmup');
    await expectToSeeMove(first, second);
    await expectToSeeMove(second, first);
    await second.reload();
    await untilPhase(second, 'warmup');
    await lab.hide(first);
    await expectToSeeMove(second, first);
    await untilText(second, '.ready', '0 of 2');
    expect(await textsOf(second, '.members b')).toEqual(['Ada', 'Ada']);
    expect(await shipsIn(first)).toHaveLength(2);
  });

  test('the mouse aims at the spot under it', async () => {
    const page = await open();
    await createLobby(page);
    await until(async () => (await shipsIn(page)).length > 0, 'a ship');
    const { x, y, width, height } = await (await page.$('.stage')).boundingBox();
    const rotation = () => shipsIn(page).then(([ship]) => ship.rotation);
    // The first seat faces the middle of the arena, which is the middle of the stage.
    await page.mouse.move(x + width - 2, y + height - 2);
    await page.mouse.down();
    await until(async () => Math.abs(await rotation()) > 0.2, 'the ship to turn away');
    await page.mouse.move(x + width / 2, y + height / 2);
    await until(async () => Math.abs(await rotation()) < 0.02, 'the ship to turn back');
  });

  test('a phone steers by touch in an arena on its side, and a banner shows while the server is away', async () => {
    const phone = await open({ viewport: PHONE });
    await createLobby(phone);
    const ownShip = async () => (await shipsIn(phone)).find(({ isOwn }) => isOwn);
    const start = await until(ownShip);
    const thumb = await phone.touchscreen.touchStart(120, 600);
    await thumb.move(120, 520);
    await until(async () => (await ownShip()).x > start.x + 100, 'the ship to fly up the screen');
    await thumb.end();
    await phone.tap('.dash');
    await until(async () => (await ownShip()).recharge > 0, 'a dash');

    await demo.server.stop();
    await untilText(phone, '.banner', 'Reconnecting').finally(() => demo.server.start());
    await untilInPage(phone, () => document.querySelector('.banner').textContent === '');
  });

  test('a wrong code is explained, a quick match starts with bots, and the menu takes typing afterwards', async () => {
    const page = await visit(lab, `${demo.server.url}/?lobby=AAAA2222`);
    await untilText(page, '.toast', 'No lobby has that code');
    await press(page, 'Quick match');
    await untilPhase(page, 'play');
    expect((await textsOf(page, '.scores .name')).filter((name) => name.endsWith(' bot'))).toHaveLength(4);
    await press(page, 'Leave');
    await type(page, 'name', 'Ed');
    await page.keyboard.type('a wad');
    expect(await page.$eval('input[name=name]', ({ value }) => value)).toBe('Eda wad');
  });

  test('a gamepad works the menu, the mute lasts, and a lobby that ends with its host says so', async () => {
    const host = await open();
    await createLobby(host, 'End');
    const page = await open({ before: countNotesAndFakeGamepad });
    const tap = (button) => page.evaluate((index) => window.tap(index), button);
    await untilText(page, 'button', 'Quick match');
    const [A, DOWN] = [0, 13];
    await tap(DOWN);
    await tap(A);
    expect(await page.$eval('[aria-label=Mute]', ({ ariaPressed }) => ariaPressed)).toBe('true');

    await page.goto(host.url());
    await untilPhase(page, 'warmup');
    await page.keyboard.down(' ');
    await until(async () => (await shipsIn(page)).some(({ isOwn, reload }) => isOwn && reload > 0), 'a shot');
    expect(await page.evaluate(() => window.notes)).toBe(0);
    await press(page, 'Mute');
    await untilInPage(page, () => window.notes > 0);

    await press(host, 'Leave');
    await untilText(page, '.toast', 'ends with its host');
    await untilText(page, 'button', 'Quick match');
  });

  test('the lounge shows names and chat as text, also to someone who comes later', async () => {
    const first = await open({ name: MARKUP });
    await press(first, 'Lounge');
    await type(first, 'message', `${MARKUP} 你好`);
    await press(first, 'Send');
    const second = await open({ name: 'Grace' });
    await press(second, 'Lounge');
    await type(second, 'message', 'Hello');
    await second.keyboard.press('Enter');
    for (const page of [first, second]) {
      await untilText(page, '.chat', 'Hello');
      expect(await textsOf(page, '.chat li')).toEqual([`${MARKUP} ${MARKUP} 你好`, 'Grace Hello']);
      expect(await page.$('img')).toBeNull();
    }
  });

  test('the Babylon page is found in the same list of lobbies, and a bumped ball changes hands and rolls', async () => {
    const first = await visit(lab, `${demo.server.url}/babylon.html`, { viewport: { width: 320, height: 240 } });
    await untilText(first, '.scores', 'Guest');
    const second = await open({ name: 'Grace' });
    await press(second, 'Browse');
    await untilText(second, 'li', 'Moonball');
    await second.setViewport({ width: 320, height: 240 });
    const joinMoonball = (rows) => rows.find((row) => row.textContent.includes('Moonball')).lastChild.click();
    await Promise.all([second.waitForNavigation({ timeout: 90_000 }), second.$$eval('li', joinMoonball)]);
    await untilText(first, '.scores', 'Grace');
    await untilText(second, '.scores', 'Grace');

    // Grace starts at the near edge, with a ball straight ahead.
    await second.keyboard.down('w');
    await untilInPage(first, () => {
      const { saucers, balls } = window.game;
      const visitor = [...saucers.entities.values()].find(({ isMine }) => !isMine);
      const hasRolled = ({ ownerId, object }) =>
        ownerId === visitor.ownerId && Math.abs(object.rotationQuaternion.w) < 0.95;
      return visitor?.object.position.z > 0 && [...balls.entities.values()].some(hasRolled);
    });
    await untilInPage(first, () => Number(document.querySelector('.scores li:not(.own) b').textContent) > 0);
  });
});
