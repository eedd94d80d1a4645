// The bytes of a real match between two Chromium pages, read from getStats, beside games written straight on PeerJS.
import { setTimeout as pause } from 'node:timers/promises';
import { createServer } from 'scenelink/server';
import { Lab } from '../test/support/browser/lab.js';
import { CHROMIUM } from '../test/support/browser/launch.js';
import { startPeerServer } from '../test/support/browser/peer-server.js';
import { webrtcLinks } from '../test/support/browser/webrtc-probe.js';
import { temporaryFolder } from '../test/support/server.js';
import { until } from '../test/support/until.js';

const WARM_UP_SECONDS = 3;
const SECONDS = 10;
/** A page that is starved of CPU sends less, which would flatter it. */
const MIN_FRAME_RATE = 30;
const TRIES = 3;
/** getStats counts DTLS and SCTP, but not the IPv4 and UDP headers around them. */
const HEADER_BYTES = 28;
const ENTITY_COUNTS = [1, 10, 100];
const CONTENDERS = ['Scenelink', 'PeerJS, packed floats', 'PeerJS, objects'];
/** With 100 entities, as a share of what packed floats take. */
const TARGET_SHARE = 0.5;

/** What both pages have sent so far. */
async function totals(pages) {
  const links = (await Promise.all(pages.map(webrtcLinks))).flat();
  const sum = (list, measure) => list.reduce((total, each) => total + measure(each), 0);
  return {
    seconds: performance.now() / 1000,
    frames: await pages[0].evaluate(() => window.frameCount),
    payload: sum(links, ({ channels }) => sum(channels, ({ bytesSent }) => bytesSent)),
    packets: sum(links, ({ packetsSent }) => packetsSent),
    wire: sum(links, ({ bytesSent, packetsSent }) => bytesSent + HEADER_BYTES * packetsSent),
  };
}

async function measure(lab, site, servers, contender, entities) {
  const pages = [await lab.open(site), await lab.open(site)];
  const [host, guest] = pages;
  const code = await host.evaluate(
    (name, ...args) => window.contenders[name].host(...args),
    contender,
    servers,
    entities,
  );
  await guest.evaluate((name, ...args) => window.contenders[name].join(...args), contender, servers, code);
  await until(async () => (await webrtcLinks(host))[0]?.direct, 'a direct link');
  await host.evaluate((...args) => window.move(...args), entities, WARM_UP_SECONDS + SECONDS + 1);
  await pause(WARM_UP_SECONDS * 1000);
  const before = await totals(pages);
  await pause(SECONDS * 1000);
  const after = await totals(pages);

  // Few bytes count only if the poses arrived.
  await until(() => host.evaluate(() => window.isAtRest));
  await until(async () => {
    const [truth, seen] = await Promise.all(
      pages.map((page) => page.evaluate(() => window.xs().sort((a, b) => a - b))),
    );
    return seen.length === entities && truth.every((x, index) => Math.abs(x - seen[index]) < 0.1);
  }, 'the guest to see every entity where it is');
  await lab.closePages();
  const rate = (figure) => Math.round((after[figure] - before[figure]) / (after.seconds - before.seconds));
  return {
    entities,
    contender,
    'payload B/s': rate('payload'),
    'wire B/s': rate('wire'),
    'packets/s': rate('packets'),
    'frames/s': rate('frames'),
  };
}

async function measureFairly(...args) {
  for (let tries = 0; tries < TRIES; tries++) {
    const row = await measure(...args);
    if (row['frames/s'] >= MIN_FRAME_RATE) return row;
  }
  throw new Error(`The pages drew fewer than ${MIN_FRAME_RATE} frames a second. Run this on a quieter machine.`);
}

if (!CHROMIUM) throw new Error('This benchmark needs Chromium. Install it, or set CHROMIUM to its path.');
const folder = temporaryFolder();
const lab = await new Lab().start();
const server = await createServer({ port: 0, data: folder.path });
const peerServer = await startPeerServer(lab);
const rows = [];
try {
  await lab.expose(server.url);
  // With no paths from tsconfig.json, the package's name leads to its build.
  const script = new URL('browser/match-page.js', import.meta.url);
  const site = await lab.serve({ script, tsconfig: undefined, tsconfigRaw: '{}' });
  const servers = { url: server.url, peerOptions: { ...peerServer.options, config: { iceServers: [] } } };
  for (const entities of ENTITY_COUNTS) {
    for (const contender of CONTENDERS) rows.push(await measureFairly(lab, site, servers, contender, entities));
  }
} finally {
  await Promise.all([lab.close(), server.close(), peerServer.close()]);
  folder.remove();
}

console.table(rows);
const [scenelink, packed] = rows.slice(-CONTENDERS.length).map((row) => row['wire B/s']);
console.log(`Share of packed floats with 100 entities: ${(scenelink / packed).toFixed(2)} (max ${TARGET_SHARE})`);
process.exitCode = scenelink / packed <= TARGET_SHARE ? 0 : 1;
