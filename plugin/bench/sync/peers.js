// The other contenders. They get every advantage: perfect clocks, no framing, and a delay tuned to the link.
import { Decoder, Encoder, schema, t } from '@colyseus/schema';
import { Predict } from '@colyseus/sdk/predict';
import geckos from '@geckos.io/snapshot-interpolation';
import { SEND_INTERVAL_MS, viewerPhase } from './measure.js';
import { createMeters } from './meter.js';
import { SPACES } from './spaces.js';
import { LINKS, TICK_MS, WORLD_METRES, WORLD_PX, createLink, poseAtTick } from './workloads.js';

const TICKS_PER_SEND = Math.round(SEND_INTERVAL_MS / TICK_MS);
const TAU = 2 * Math.PI;
const FIELDS = { 2: ['x', 'y', 'rotation'], 3: ['x', 'y', 'z', 'qx', 'qy', 'qz', 'qw'] };

/** From the owner's frame to the viewer's screen: the slowest transit and one interval, much as Scenelink chooses. */
const tunedLagMs = (link) => LINKS[link].latencyMs + LINKS[link].jitterMs + SEND_INTERVAL_MS + 3;

/**
 * Makes a contender of a codec with `encode(poses)`, `decode(bytes)` and `draw()`, and perhaps `buffer(bytes)`, which
 * is not timed. A reliable one is retried and kept in order, as the test network does for a WebSocket.
 */
function contender(createCodec, { reliable }) {
  return async (workload, { link, seed, gauge }) => {
    const space = SPACES[workload.dims];
    const slots = Array.from({ length: workload.entities }, (_, slot) => slot);
    const replicas = slots.map(space.create);
    const time = { now: 0, sentAt: 0, lagMs: tunedLagMs(link), latencyMs: LINKS[link].latencyMs };
    const codec = createCodec(workload, replicas, time);
    const wire = createLink(link, seed * 100);
    const meters = createMeters(gauge);
    let flight = [];
    let frame = 0;

    function transmit(bytes, sentAt) {
      let arrival = wire.send(sentAt);
      for (let at = sentAt; reliable && arrival === null;) arrival = wire.send((at += 2 * time.latencyMs + 50));
      if (reliable) arrival = Math.max(arrival, flight.at(-1)?.arrival ?? 0);
      if (arrival !== null) flight = [...flight, { bytes, sentAt, arrival }].sort((a, b) => a.arrival - b.arrival);
      run.bytes += bytes.length;
    }

    const run = {
      bytes: 0,
      meters,
      replicaOf: (slot) => replicas[slot],
      step(tick) {
        const now = (time.now = 1000 + frame * TICK_MS);
        if (frame++ % TICKS_PER_SEND === 0) {
          const poses = slots.map((slot) => poseAtTick(workload, slot, tick));
          let bytes;
          meters.send.run(() => (bytes = codec.encode(poses)));
          transmit(Uint8Array.from(bytes), now);
        }
        while (flight[0]?.arrival <= now + viewerPhase(seed)) {
          const { bytes, sentAt, arrival } = flight.shift();
          Object.assign(time, { now: arrival, sentAt });
          meters.receive.run(() => codec.decode(bytes));
          codec.buffer?.(bytes);
        }
        time.now = now + viewerPhase(seed);
        meters.smooth.run(codec.draw);
      },
    };
    return run;
  };
}

/** Copies flat fields to the game's object. */
const DRAW = {
  2(object, { x, y, rotation }) {
    object.x = x;
    object.y = y;
    object.rotation = rotation;
  },
  3({ position, quaternion }, from) {
    position.x = from.x;
    position.y = from.y;
    position.z = from.z;
    quaternion.x = from.qx;
    quaternion.y = from.qy;
    quaternion.z = from.qz;
    quaternion.w = from.qw;
  },
};

function schemaCodec(workload, fields, assign) {
  Encoder.BUFFER_SIZE = 64 * workload.entities;
  const Thing = schema(fields);
  const World = schema({ things: t.array(Thing) });
  const world = new World();
  const things = Array.from({ length: workload.entities }, () => new Thing());
  world.things.push(...things);
  const encoder = new Encoder(world);
  const decoder = new Decoder(new World());
  return {
    World,
    decoder,
    encode(poses) {
      for (let slot = 0; slot < things.length; slot++) assign(things[slot], poses[slot]);
      const bytes = encoder.encode();
      encoder.discardChanges();
      return bytes;
    },
    decode: (bytes) => decoder.decode(bytes),
  };
}

/** A 16-bit field for each number, which is what `Predict` can smooth. */
function quantised(workload, replicas, time) {
  const { dims } = workload;
  const pixels = () => t.quantized({ min: 0, max: WORLD_PX });
  const within = (max) => t.quantized({ min: -max, max });
  const types =
    dims === 2 ? [pixels(), pixels(), t.angle()] : FIELDS[3].map((_, at) => within(at < 3 ? WORLD_METRES / 2 : 1));
  const fields = Object.fromEntries(FIELDS[dims].map((name, at) => [name, types[at]]));
  const codec = schemaCodec(workload, fields, ASSIGN[dims]);

  // A second decoder feeds Predict, so that the cost of its listeners is charged to nobody.
  const decoder = new Decoder(new codec.World());
  const clock = {
    lastServerTime: () => time.sentAt,
    serverNow: () => time.now,
    smoothedRtt: () => 2 * time.latencyMs,
    patchInterval: () => SEND_INTERVAL_MS,
  };
  const predict = Predict.get(decoder, { clock, mode: 'lerp', delay: time.lagMs - time.latencyMs });
  predict.attachAll('things', Object.fromEntries(FIELDS[dims].map((name) => [name, { angle: name === 'rotation' }])));
  const shown = {};
  let things = [];
  return {
    ...codec,
    buffer(bytes) {
      decoder.decode(bytes);
      if (things.length === 0) things = [...decoder.state.things];
    },
    draw() {
      predict.tick(time.now);
      for (let slot = 0; slot < things.length; slot++) {
        if (dims === 2) predict.read(things[slot], FIELDS[2], replicas[slot]);
        else DRAW[3](replicas[slot], predict.read(things[slot], FIELDS[3], shown));
      }
    },
  };
}

const ASSIGN = {
  2(thing, pose) {
    thing.x = pose[0];
    thing.y = pose[1];
    thing.rotation = pose[2];
  },
  3(thing, pose) {
    thing.x = pose[0];
    thing.y = pose[1];
    thing.z = pose[2];
    thing.qx = pose[3];
    thing.qy = pose[4];
    thing.qz = pose[5];
    thing.qw = pose[6];
  },
};

const metres = (value) => Math.round((value + WORLD_METRES / 2) * 1024) & 0xffff;

function smallestThree(pose) {
  let largest = 3;
  for (let part = 4; part < 7; part++) if (Math.abs(pose[part]) > Math.abs(pose[largest])) largest = part;
  const scale = Math.sign(pose[largest]) * Math.SQRT2 * 511;
  let packed = largest - 3;
  for (let part = 3; part < 7; part++)
    if (part !== largest) packed = packed * 1024 + Math.round(pose[part] * scale) + 512;
  return packed;
}

/** The fewest bytes and the least CPU: numbers packed into integers by hand. Nothing unpacks or draws them. */
function packed(workload) {
  const flat = (thing, pose) => {
    thing.xy = Math.round(pose[0] * 16) * 65536 + Math.round(pose[1] * 16);
    thing.rotation = Math.round((pose[2] / TAU) * 1024) & 1023;
  };
  const solid = (thing, pose) => {
    thing.xy = metres(pose[0]) * 65536 + metres(pose[1]);
    thing.z = metres(pose[2]);
    thing.q = smallestThree(pose);
  };
  const codec =
    workload.dims === 2
      ? schemaCodec(workload, { xy: t.uint32(), rotation: t.uint16() }, flat)
      : schemaCodec(workload, { xy: t.uint32(), z: t.uint16(), q: t.uint32() }, solid);
  return { ...codec, draw() {} };
}

const toJson = (value) => Buffer.from(JSON.stringify(value));
const fromJson = (bytes) => JSON.parse(new TextDecoder().decode(bytes));
const round = (value) => Math.round(value * 1000) / 1000;

function toState(dims, poses) {
  return poses.map((pose, id) => {
    const thing = { id };
    ASSIGN[dims](thing, pose.map(round));
    return thing;
  });
}

function interpolated({ dims }, replicas, time) {
  const { SnapshotInterpolation } = geckos;
  const interpolation = new SnapshotInterpolation();
  interpolation.interpolationBuffer.set(time.lagMs - time.latencyMs);
  const at = (call) => (argument) => {
    SnapshotInterpolation.Now = () => time.now;
    return call(argument);
  };
  const parameters = dims === 2 ? 'x y rotation(rad)' : FIELDS[3].join(' ');
  return {
    encode: at((poses) => toJson(interpolation.snapshot.create(toState(dims, poses)))),
    decode: at((bytes) => interpolation.snapshot.add(fromJson(bytes))),
    draw: at(() => {
      for (const thing of interpolation.calcInterpolation(parameters)?.state ?? [])
        DRAW[dims](replicas[thing.id], thing);
    }),
  };
}

/** What a first multiplayer game does: send everything, and show the latest. */
function plain({ dims }, replicas) {
  let latest = [];
  return {
    encode: (poses) => toJson(toState(dims, poses)),
    decode: (bytes) => (latest = fromJson(bytes)),
    draw: () => latest.forEach((thing) => DRAW[dims](replicas[thing.id], thing)),
  };
}

export const PEERS = {
  'Colyseus, Predict': contender(quantised, { reliable: true }),
  'Colyseus, packed': contender(packed, { reliable: true }),
  geckos: contender(interpolated, { reliable: false }),
  JSON: contender(plain, { reliable: true }),
};
