// Times leaderboard calls from a client, over loopback, to a server whose board holds a million entries.
// LEADERBOARD_DATABASE=postgres does it on a PostgreSQL of its own.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createNet } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';
import { createServer } from 'scenelink/server';
import { ROOT, bundleForNode, createBuildFolder } from '../test/support/bundle.js';
import { startPostgres } from '../test/support/postgres.js';

const ENTRIES = 1_000_000;
const TARGET_MS = 20;
const SAMPLES = 500;
const WARM_UP = 20;
/** Each band of ranks is this wide, so that the calls meet many runs and pages. */
const BAND = 20_000;
const BANDS = [0, 0.25, 0.5, 0.75, 1].map((part) => part * (ENTRIES - BAND));

/** Four entries share each score. */
const scoreAt = (rank) => Math.floor((ENTRIES - rank) / 4);

async function measureBand(url, above) {
  const net = createNet({ transport: colyseus({ url }), name: 'me' });
  const boards = net.leaderboards;
  const times = { submit: [], top: [], around: [] };
  async function timed(name, ...args) {
    const [start, cpuBefore] = [performance.now(), process.cpuUsage()];
    const result = await boards[name]('best', ...args);
    const { user, system } = process.cpuUsage(cpuBefore);
    times[name].push({ wall: performance.now() - start, cpu: (user + system) / 1000 });
    return result;
  }
  for (let sample = 0; sample < WARM_UP + SAMPLES; sample++) {
    const passed = above + ((sample * 4 * 1237) % BAND);
    const { rank } = await timed('submit', scoreAt(passed + 1) + 0.5, { force: true, details: { sample } });
    const top = await timed('top', { offset: passed + 1, limit: 10 });
    const around = await timed('around', { before: 5, after: 5 });
    assert.equal(rank, passed + 1);
    assert.deepEqual([top[0].name, top[0].rank], [`#${passed + 1}`, passed + 2]);
    assert.deepEqual([around.length, around.find(({ name }) => name === 'me').rank], [11, rank]);
  }
  // Out of the next band's way.
  await boards.submit('best', -1, { force: true });
  await net.close();
  return Object.entries(times).map(([call, all]) => {
    const sorted = (clock) =>
      all
        .slice(WARM_UP)
        .map((time) => time[clock])
        .sort((a, b) => a - b);
    const at = (clock, part) => Number(sorted(clock)[Math.ceil(part * SAMPLES) - 1].toFixed(1));
    const ranks = `${above + 1} to ${above + BAND}`;
    // Only the time on the clock is judged. The CPU time shows whether a miss is the fault of a busy machine.
    return { ranks, call, 'median ms': at('wall', 0.5), 'p99 ms': at('wall', 0.99), 'p99 CPU ms': at('cpu', 0.99) };
  });
}

const folder = createBuildFolder();
const postgres = process.env.LEADERBOARD_DATABASE === 'postgres' ? await startPostgres() : undefined;
const storage = { data: join(folder.path, 'data'), database: postgres?.url };
let server;
try {
  const filler = await bundleForNode(join(ROOT, 'plugin/bench/leaderboard/fill.js'), join(folder.path, 'fill.mjs'));
  await (await import(pathToFileURL(filler))).fillBoard(storage, 'best', ENTRIES, scoreAt);
  globalThis.gc?.();
  server = await createServer({ ...storage, port: 0 });
  const rows = [];
  for (const above of BANDS) rows.push(...(await measureBand(server.url, above)));
  console.log(`${ENTRIES} entries in ${postgres ? 'PostgreSQL' : 'SQLite'}, ${SAMPLES} calls for each row`);
  console.table(rows);
  const worst = Math.max(...rows.map((row) => row['p99 ms']));
  console.log(`Worst p99: ${worst} ms. Target: under ${TARGET_MS} ms.`);
  process.exitCode = worst < TARGET_MS ? 0 : 1;
} finally {
  await server?.close();
  await postgres?.close();
  folder.remove();
}
