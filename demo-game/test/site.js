import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { untilInPage } from '../../plugin/test/support/browser/index.js';
import { ROOT } from '../../plugin/test/support/bundle.js';
import { startServer, temporaryFolder } from '../../plugin/test/support/server.js';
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

/** Opens the game on the Canvas renderer, and types a name into the menu if one is given. */
export async function visit(lab, address, { name, before = [], ...options } = {}) {
  const url = new URL(address);
  url.searchParams.set('renderer', 'canvas');
  const page = await lab.open(url.href, { viewport: SMALL, before: [throwLoggedErrors, before].flat(), ...options });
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

export const untilPhase = (page, phase) => untilFound(page, `.arena[data-phase=${phase}]`);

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
