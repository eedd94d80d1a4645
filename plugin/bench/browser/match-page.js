// One page of a match between two, in which the host moves a workload's entities and the guest follows them.
import { Peer } from 'peerjs';
import { createNet } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';
import { TICK_MS, generate, poseAtTick } from '../sync/workloads.js';

const SEND_INTERVAL_MS = 50;
const create = () => ({ x: 0, y: 0, rotation: 0 });
const once = (emitter, event) => new Promise((resolve) => emitter.once(event, resolve));

/** The objects of this page: the host's own, or the guest's copies. */
let objects = () => [];
let update = () => {};

async function joinLobby({ url }, enter) {
  const net = createNet({ transport: hybrid({ url }) });
  const lobby = await enter(net.lobbies);
  update = () => net.update();
  objects = () => [...lobby.sync.entities.values()].map(({ object }) => object);
  return { lobby, kind: lobby.sync.define('thing', create) };
}

/** What a game written straight on PeerJS does: it sends every pose, 20 times a second. */
const overPeerjs = (serialization, encode, decode) => ({
  async host({ peerOptions }, count) {
    const peer = new Peer(peerOptions);
    const own = Array.from({ length: count }, create);
    objects = () => own;
    peer.on('connection', (connection) =>
      setInterval(() => connection.open && connection.send(encode(own)), SEND_INTERVAL_MS),
    );
    return once(peer, 'open');
  },
  async join({ peerOptions }, id) {
    const peer = new Peer(peerOptions);
    await once(peer, 'open');
    peer.connect(id, { serialization }).on('data', (data) => (objects = () => decode(data)));
  },
});

window.contenders = {
  Scenelink: {
    async host(servers, count) {
      const { lobby, kind } = await joinLobby(servers, (lobbies) => lobbies.create());
      for (let made = 0; made < count; made++) kind.spawn();
      return lobby.code;
    },
    join: (servers, code) => joinLobby(servers, (lobbies) => lobbies.join(code)).then(() => {}),
  },
  'PeerJS, objects': overPeerjs(
    'binary',
    (own) => own.map((object, id) => ({ id, ...object })),
    (data) => data,
  ),
  'PeerJS, packed floats': overPeerjs(
    'raw',
    (own) => Float32Array.from(own.flatMap(({ x, y, rotation }) => [x, y, rotation])).buffer,
    (data) => {
      const floats = new Float32Array(data);
      return Array.from({ length: floats.length / 3 }, (_, index) => ({ x: floats[3 * index] }));
    },
  ),
};

window.xs = () => objects().map(({ x }) => x);

/** Plays the arena scene in real time, on the simulation's own ticks, and leaves it at rest. */
window.move = (entities, seconds) => {
  const workload = generate('arena', { entities, seconds, seed: 1 });
  const startedAt = performance.now();
  const tickNow = () => Math.min(Math.round((performance.now() - startedAt) / TICK_MS), workload.ticks - 1);
  const send = update;
  update = () => {
    const tick = tickNow();
    objects().forEach((object, slot) => ([object.x, object.y, object.rotation] = poseAtTick(workload, slot, tick)));
    window.isAtRest = tick === workload.ticks - 1;
    send();
  };
};

window.frameCount = 0;
requestAnimationFrame(function frame() {
  requestAnimationFrame(frame);
  window.frameCount++;
  update();
});
