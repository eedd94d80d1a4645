// Plays a workload from one player to another, and measures what the second sees.
//
// A contender is `start(workload, { link, seed, viewers })`, which resolves with:
//   step(tick)      one frame of the owner and of each viewer
//   replicaOf(slot) the first viewer's object
//   bytes           sent so far, in every direction
//   meters          `send`, `receive` and `smooth`
import { SPACES } from './spaces.js';
import { TICK_MS, poseAtTick, positionAt } from './workloads.js';

const WARM_UP_MS = 5000;
const REST_TICKS = 120;
export const SEND_INTERVAL_MS = 50;

/** How long after the owner's frame a viewer's comes. */
export const viewerPhase = (seed) => ((seed * 0.618) % 1) * TICK_MS;

const distance = (a, b) => Math.hypot(...a.map((value, axis) => value - b[axis]));

/** Runs the workload, then lets it rest. Returns the frames seen, the bytes sent and the error at rest. */
async function play(start, workload, link, seed) {
  const space = SPACES[workload.dims];
  const run = await start(workload, { link, seed, viewers: 1 });
  const replicas = () => Array.from({ length: workload.entities }, (_, slot) => run.replicaOf(slot));
  const frames = [];
  let warmUpBytes = 0;
  for (let tick = 0; tick < workload.ticks; tick++) {
    await run.step(tick);
    const time = tick * TICK_MS + viewerPhase(seed);
    if (time < WARM_UP_MS) warmUpBytes = run.bytes;
    else frames.push({ time, seen: replicas().map((object) => object && space.position(object)) });
  }
  const bytes = run.bytes - warmUpBytes;

  for (let tick = 0; tick < REST_TICKS; tick++) await run.step(workload.ticks - 1);
  const rest = replicas().map((object, slot) => {
    const pose = poseAtTick(workload, slot, workload.ticks - 1);
    return object ? [distance(space.position(object), pose), space.angleTo(object, pose)] : [Infinity, Infinity];
  });
  return { frames, bytes, rest };
}

/** The constant delay at which the frames seen best match the truth. */
function fitLag(workload, frames) {
  const squaredError = (lag) => {
    let sum = 0;
    for (let index = 0; index < frames.length; index += 10) {
      const { time, seen } = frames[index];
      seen.forEach((at, slot) => (sum += distance(at, positionAt(workload, slot, time - lag)) ** 2));
    }
    return sum;
  };
  let low = -100,
    high = 800;
  while (high - low > 0.1) {
    const left = low + (high - low) * 0.382,
      right = low + (high - low) * 0.618;
    if (squaredError(left) < squaredError(right)) high = right;
    else low = left;
  }
  return (low + high) / 2;
}

/** A glitch is a frame in which a moving object stalls or leaps. */
function smoothness(workload, frames) {
  if (frames.some(({ seen }) => seen.includes(undefined))) return { lagMs: NaN, p99: NaN, glitchPercent: NaN };
  const { visibleStep } = SPACES[workload.dims];
  const lagMs = fitLag(workload, frames);
  const errors = [];
  let moving = 0,
    glitches = 0;
  for (let slot = 0; slot < workload.entities; slot++) {
    const truth = frames.map(({ time }) => positionAt(workload, slot, time - lagMs));
    const steps = truth.map((at, index) => (index ? distance(at, truth[index - 1]) : 0));
    for (let index = 4; index < frames.length - 3; index++) {
      errors.push(distance(frames[index].seen[slot], truth[index]));
      if (steps[index] < visibleStep) continue;
      moving++;
      const shown = distance(frames[index].seen[slot], frames[index - 1].seen[slot]);
      const largest = Math.max(...steps.slice(index - 3, index + 4));
      if (shown < 0.1 * steps[index] || shown > 1.5 * largest + visibleStep) glitches++;
    }
  }
  const p99 = Float64Array.from(errors).sort()[Math.floor(errors.length * 0.99)];
  return { lagMs, p99, glitchPercent: (100 * glitches) / moving };
}

/** `bytes` is per entity per 50 ms, and counts every packet in every direction. */
export async function measure(start, workload, link, seed, { smooth = true } = {}) {
  const { frames, bytes, rest } = await play(start, workload, link, seed);
  const updates = (frames.length * TICK_MS) / SEND_INTERVAL_MS;
  return {
    bytes: bytes / updates / workload.entities,
    restError: Math.max(...rest.map(([error]) => error)),
    restDegrees: (Math.max(...rest.map(([, angle]) => angle)) * 180) / Math.PI,
    ...(smooth ? smoothness(workload, frames) : {}),
  };
}
