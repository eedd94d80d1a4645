// Plays a workload from one player to another through the public API, and measures what the second sees.
import { createNet } from 'scenelink';
import { createTestNetwork } from 'scenelink/testing';
import { TICK_MS, createLink, idAt, poseAtTick, positionAt } from './workloads.js';

export const WARM_UP_MS = 5000;
export const SEND_INTERVAL_MS = 50;

export const SPACES = {
  2: {
    options: {},
    visibleStep: 1,
    create: () => ({ x: 0, y: 0, rotation: 0 }),
    write: (object, [x, y, rotation]) => Object.assign(object, { x, y, rotation }),
    position: ({ x, y }) => [x, y],
    angleTo: ({ rotation }, pose) => Math.acos(Math.cos(rotation - pose[2])),
  },
  3: {
    options: { space: '3d' },
    visibleStep: 0.02,
    create: () => ({ position: { x: 0, y: 0, z: 0 }, quaternion: { x: 0, y: 0, z: 0, w: 1 } }),
    write(object, pose) {
      Object.assign(object.position, { x: pose[0], y: pose[1], z: pose[2] });
      Object.assign(object.quaternion, { x: pose[3], y: pose[4], z: pose[5], w: pose[6] });
    },
    position: ({ position: { x, y, z } }) => [x, y, z],
    angleTo: ({ quaternion: q }, pose) =>
      2 * Math.acos(Math.min(1, Math.abs(q.x * pose[3] + q.y * pose[4] + q.z * pose[5] + q.w * pose[6]))),
  },
};

const distance = (a, b) => Math.hypot(...a.map((value, axis) => value - b[axis]));

/** Runs the workload, then lets it rest. Returns the frames seen, the bytes sent and the error at rest. */
async function play(workload, linkName, seed) {
  const space = SPACES[workload.dims];
  const links = new Map();
  let bytes = 0;
  const network = createTestNetwork({
    seed,
    link(packet) {
      const route = `${packet.from}>${packet.to}`;
      if (!links.has(route)) links.set(route, createLink(linkName, seed * 100 + links.size));
      bytes += packet.bytes.length;
      const arrival = links.get(route).send(packet.now);
      return arrival === null ? null : arrival - packet.now;
    },
  });
  const [sender, viewer] = [0, 1].map(() => createNet({ transport: network.transport() }));
  const lobby = await network.run(sender.lobbies.create({ topology: 'fcm' }));
  const view = await network.run(viewer.lobbies.join(lobby.id));
  const kind = lobby.sync.define('thing', space.create, space.options);
  view.sync.define('thing', space.create, space.options);
  await network.advance(2000);

  const slots = Array.from({ length: workload.entities }, () => ({ id: -1, entity: null }));
  const replicaOf = ({ entity }) => view.sync.entities.get(entity.id)?.object;
  const viewerPhase = ((seed * 0.618) % 1) * TICK_MS;
  const step = async () => {
    sender.update();
    await network.advance(viewerPhase);
    viewer.update();
    await network.advance(TICK_MS - viewerPhase);
  };

  const frames = [];
  for (let tick = 0; tick < workload.ticks; tick++) {
    slots.forEach((slot, index) => {
      const id = idAt(workload, index, tick);
      if (id !== slot.id) {
        slot.entity?.despawn();
        Object.assign(slot, { id, entity: kind.spawn() });
      }
      space.write(slot.entity.object, poseAtTick(workload, index, tick));
    });
    await step();
    const time = tick * TICK_MS + viewerPhase;
    if (time < WARM_UP_MS) bytes = 0;
    else frames.push({ time, seen: slots.map(replicaOf).map((object) => object && space.position(object)) });
  }
  const bytesInPlay = bytes;

  for (let tick = 0; tick < 120; tick++) await step();
  const rest = slots.map((slot, index) => {
    const object = replicaOf(slot),
      pose = poseAtTick(workload, index, workload.ticks - 1);
    return object ? [distance(space.position(object), pose), space.angleTo(object, pose)] : [Infinity, Infinity];
  });
  await network.run(Promise.all([sender.close(), viewer.close()]));
  return { frames, bytes: bytesInPlay, rest };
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
export function smoothness(workload, frames) {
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
export async function measure(workload, linkName, seed, { smooth = true } = {}) {
  const { frames, bytes, rest } = await play(workload, linkName, seed);
  const updates = (frames.length * TICK_MS) / SEND_INTERVAL_MS;
  return {
    bytes: bytes / updates / workload.entities,
    restError: Math.max(...rest.map(([error]) => error)),
    restDegrees: (Math.max(...rest.map(([, angle]) => angle)) * 180) / Math.PI,
    ...(smooth ? smoothness(workload, frames) : {}),
  };
}
