import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { afterAll, beforeAll } from '@jest/globals';
import { untilInPage } from '../../plugin/test/support/browser/index.js';
import { ROOT } from '../../plugin/test/support/bundle.js';
import { startServer, temporaryFolder } from '../../plugin/test/support/server.js';
import { until } from '../../plugin/test/support/until.js';
import { buildDemo } from '../build.js';

export const SMALL = { width: 640, height: 400 };
export const PHONE = { width: 390, height: 760, isMobile: true, hasTouch: true };

/** Builds the demo from the package's source into a temporary folder. */
export async function buildSite(peerjs) {
  const folder = temporaryFolder();
  await buildDemo({ outdir: folder.path, peerjs, tsconfig: join(ROOT, 'tsconfig.json') });
  return folder;
}

/** Serves a built demo as `npm start` does. */
export function serveDemo(folder) {
  const config = JSON.parse(readFileSync(new URL('../server.json', import.meta.url), 'utf8'));
  return startServer({ ...config, static: folder.path });
}

/** Keeps what Scenelink logs as errors, since it catches what a game's listeners throw. */
function throwLoggedErrors() {
  console.error = (...parts) => reportError(new Error(parts.join(' ')));
}

/** With no graphics card, Chromium draws far faster by itself than on an emulated one. */
const launchBrowser = (lab) =>
  lab.launch({ args: ['--disable-gpu-compositing', '--disable-gpu-rasterization', '--disable-accelerated-2d-canvas'] });

const browsers = new WeakMap();

/** Opens the game on the Canvas renderer, and types a name into the menu if one is given. */
export async function visit(lab, address, { name, before = [], ...options } = {}) {
  const url = new URL(address);
  url.searchParams.set('renderer', 'canvas');
  if (!browsers.has(lab)) browsers.set(lab, await launchBrowser(lab));
  const defaults = { browser: browsers.get(lab), viewport: SMALL };
  const page = await lab.open(url.href, { ...defaults, before: [throwLoggedErrors, before].flat(), ...options });
  if (name) await type(page, 'name', name);
  return page;
}

const untilFound = (page, selector) =>
  untilInPage(page, (css) => !document.querySelector('[inert]') && !!document.querySelector(css), selector);

export async function type(page, field, text) {
  await untilFound(page, `input[name=${field}]:enabled`);
  await page.click(`input[name=${field}]`, { count: 3 });
  await page.keyboard.sendCharacter(text);
}

/** Clicks the visible button or choice with this label. */
export async function press(page, label) {
  const { x, y } = await untilInPage(
    page,
    (text) => {
      const target = [...document.querySelectorAll('#screen:not([inert]) :is(button, a, .choice label)')].find(
        (element) => element.offsetParent && (element.ariaLabel ?? element.textContent) === text,
      );
      target?.scrollIntoView({ block: 'nearest' });
      const box = target?.getBoundingClientRect();
      return box && { x: box.x + box.width / 2, y: box.y + box.height / 2 };
    },
    label,
  );
  await page.mouse.click(x, y);
}

export const textsOf = (page, selector) => page.$$eval(selector, (all) => all.map(({ textContent }) => textContent));

export const untilText = (page, selector, text) =>
  untilInPage(
    page,
    (css, part) => [...document.querySelectorAll(css)].some(({ textContent }) => textContent.includes(part)),
    selector,
    text,
  );

/** A round may last a minute, and longer on a machine that drops ticks. */
export const untilPhase = (page, phase) =>
  until(async () => (await page.$(`.arena[data-phase=${phase}]`)) ?? pause(100), `the phase ${phase}`, 200_000);

/** Creates a lobby through the menu, with these choices pressed. */
export async function createLobby(page, ...choices) {
  for (const label of ['Create', ...choices, 'Create lobby']) await press(page, label);
  await untilPhase(page, 'warmup');
}

/** The ships as a page shows them, in order of seat. */
export const shipsIn = (page) =>
  page.evaluate(() =>
    (window.game.scene.getScene('arena').match?.ships ?? []).map(({ object: { x, y }, state, isControlled }) => ({
      ...state,
      x,
      y,
      isOwn: isControlled,
    })),
  );

/** Runs in a page: a gamepad whose stick points at the nearest star that is not in the player's tail. */
export function plugInGreedyGamepad() {
  navigator.getGamepads = () => {
    const match = window.game?.scene.getScene('arena')?.match;
    const ship = match?.ownShip?.state;
    if (!ship || match.progress.phase !== 'play') return [];
    const ways = match.stars.all
      .filter(({ state }) => state.carrier !== ship.seat)
      .map(({ object, state }) => ({
        x: object.x - ship.x,
        y: object.y - ship.y,
        detour: state.carrier < 0 ? 0 : 500,
      }));
    const cost = ({ x, y, detour }) => Math.hypot(x, y) + detour;
    const [{ x, y } = { x: 0, y: 0 }] = ways.sort((a, b) => cost(a) - cost(b));
    const axes = [x, y].map((part) => part / (Math.hypot(x, y) || 1));
    return [{ axes, buttons: Array.from({ length: 8 }, (_, index) => ({ pressed: index === 7 })) }];
  };
}

/** Holds a key in one page until another shows that player's ship well to one side of where it was. */
export async function expectToSeeMove(mover, watcher) {
  const { seat, x } = await until(async () => (await shipsIn(mover)).find(({ isOwn }) => isOwn), 'a ship', 60_000);
  const [key, sign] = x < 0 ? ['ArrowRight', 1] : ['a', -1];
  const hasMoved = (ship) => ship.seat === seat && !ship.isOwn && (ship.x - x) * sign > 100;
  await mover.bringToFront();
  await mover.keyboard.down(key);
  await until(async () => (await shipsIn(watcher)).some(hasMoved), `seat ${seat} to move`, 60_000);
  await mover.keyboard.up(key);
}

/** Starts the server before a suite, and returns an object that then has it. */
export function useDemoServer() {
  const demo = {};
  beforeAll(async () => {
    demo.site = await buildSite(null);
    demo.server = await serveDemo(demo.site);
  });
  afterAll(async () => {
    await demo.server?.close();
    demo.site?.remove();
  });
  return demo;
}
