// Bytes, lag, error and glitches of transform sync: against its targets, then beside its peers.
// SYNC_SEED picks other motion and other losses.
import { measure } from './sync/measure.js';
import { PEERS } from './sync/peers.js';
import { startScenelink } from './sync/scenelink.js';
import { ROWS, score } from './sync/score.js';
import { generate } from './sync/workloads.js';

const seed = Number(process.env.SYNC_SEED ?? 1);
const short = (value) => Number(value.toPrecision(3));

const scores = {};
for (const row of ROWS) {
  const figures = await score(row, seed);
  const cells = figures.map(({ figure, value, limit, isMet }) => [
    figure,
    `${short(value)} ${isMet ? '≤' : 'MISSES'} ${limit}`,
  ]);
  scores[`${row.scene}, ${row.link}`] = Object.fromEntries(cells);
  if (figures.some(({ isMet }) => !isMet)) process.exitCode = 1;
}
console.table(scores);

const comparison = {};
for (const [scene, link] of [
  ['arena', 'broadband'],
  ['tumble3d', 'broadband'],
  ['arena', 'mobile'],
]) {
  const workload = generate(scene, { entities: 100, seconds: 45, seed });
  for (const [name, start] of Object.entries({ Scenelink: startScenelink, ...PEERS })) {
    const smooth = name !== 'Colyseus, packed';
    const { bytes, lagMs, p99, glitchPercent } = await measure(start, workload, link, seed, { smooth });
    const figures = Object.entries(smooth ? { bytes, lagMs, p99, glitchPercent } : { bytes });
    comparison[`${scene}, ${link}: ${name}`] = Object.fromEntries(figures.map(([key, value]) => [key, short(value)]));
  }
}
console.table(comparison);
