// What a contender costs in CPU, garbage and memory.
import { SEND_INTERVAL_MS } from './measure.js';
import { GAUGES } from './meter.js';
import { TICK_MS, generate } from './workloads.js';

const FRAMES = Math.round(SEND_INTERVAL_MS / TICK_MS);
const WARM_UP_INTERVALS = 100;
const ROUNDS = 8;
const INTERVALS_PER_ROUND = 25;
const PARTS = ['send', 'receive', 'smooth'];

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const workloadOf = (scene, entities, intervals) =>
  generate(scene, { entities, seconds: (intervals * SEND_INTERVAL_MS) / 1000 });

/**
 * Runs entries of `{ start, scene, entities, viewers, gauge }` by turns, so that all meet the same noise. For each it
 * gives the median over intervals of 50 ms: `send` and `receive` for an interval, `smooth` for a frame.
 * With `isSlow`, an entry takes fewer turns.
 */
export async function compare(entries) {
  const runs = [];
  for (const { start, scene = 'arena', entities = 1000, viewers = 1, gauge, isSlow } of entries) {
    const workload = workloadOf(scene, entities, WARM_UP_INTERVALS + ROUNDS * INTERVALS_PER_ROUND);
    const run = await start(workload, { link: 'broadband', seed: 1, viewers, gauge, topology: 'star' });
    runs.push({ run, share: isSlow ? 0.12 : 1, tick: 0, samples: [] });
  }
  for (const intervals of [WARM_UP_INTERVALS, ...Array(ROUNDS).fill(INTERVALS_PER_ROUND)]) {
    for (const entry of runs) {
      const { run } = entry;
      for (let interval = 0; interval < intervals * entry.share; interval++) {
        for (const part of PARTS) run.meters[part].total = 0;
        for (let frame = 0; frame < FRAMES; frame++) await run.step(entry.tick++);
        if (intervals !== WARM_UP_INTERVALS) entry.samples.push(PARTS.map((part) => run.meters[part].total));
      }
    }
  }
  return runs.map(({ samples }) => {
    const [send, receive, smooth] = PARTS.map((_, at) => median(samples.map((sample) => sample[at])));
    return { send, receive, smooth: smooth / FRAMES };
  });
}

export const totalOf = ({ send, receive, smooth }) => send + receive + smooth * FRAMES;

/** Heap bytes that each further entity allocates in a frame, on the owner and the viewer together. */
export async function garbagePerEntity(start, scene) {
  const [few, many] = await compare([200, 2200].map((entities) => ({ start, scene, entities, gauge: GAUGES.heap })));
  return (totalOf(many) - totalOf(few)) / 2000 / FRAMES;
}

function usedBytes() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Bytes that the entities hold on the owner and the viewer together, once every buffer is full. */
export async function memoryOf(start, entities) {
  const workload = workloadOf('arena', entities, 60);
  const run = await start(workload, { link: 'broadband', seed: 1, viewers: 1 });
  const before = usedBytes();
  for (let tick = 0; tick < workload.ticks; tick++) await run.step(tick);
  const bytes = usedBytes() - before;
  if (!run.replicaOf(entities - 1)) throw new Error('The viewer lacks an entity.');
  return bytes;
}
