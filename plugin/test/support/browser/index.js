import { afterAll, afterEach, beforeAll } from '@jest/globals';
import { findProgram } from '../find-program.js';
import { describeNeeding } from '../needs.js';
import { until } from '../until.js';
import { Lab } from './lab.js';
import { CHROMIUM, FIREFOX } from './launch.js';
import { HAS_NAMESPACES, NAMESPACE_FAULT } from './namespace.js';

export { startCoturn } from './coturn.js';
export { dropPackets, HOME_KINDS, LAN_ADDRESS, PUBLIC_ADDRESSES } from './network.js';
export { startPeerServer } from './peer-server.js';
export { bundleForBrowser } from './site.js';
export { webrtcLinks } from './webrtc-probe.js';

const NAMESPACES = { [`network namespaces (${NAMESPACE_FAULT})`]: HAS_NAMESPACES };

/** What a suite may need besides Chromium. */
export const NEEDS = {
  namespaces: NAMESPACES,
  firefox: { ...NAMESPACES, Firefox: FIREFOX },
  nftables: { ...NAMESPACES, nftables: findProgram('nft') },
  coturn: { ...NAMESPACES, coturn: findProgram('turnserver') },
};

/** A suite whose body gets a `Lab`. Pages close after each test, and an uncaught error in one fails that test. */
export function describeInBrowser(title, body, needs = {}) {
  describeNeeding({ Chromium: CHROMIUM, ...needs }, title, () => {
    const lab = new Lab();
    beforeAll(() => lab.start());
    afterEach(() => lab.closePages());
    afterAll(() => lab.close());
    body(lab);
  });
}

/** Waits until `condition(...args)` is truthy in the page, and returns its value. It works in hidden tabs too. */
export function untilInPage(page, condition, ...args) {
  const poll = async () =>
    (await page.evaluate(condition, ...args)) || new Promise((resolve) => setTimeout(resolve, 40));
  return until(poll, String(condition), 60_000);
}
