// Scenelink as a contender: whole clients on the test network, at their default settings.
import { createNet } from 'scenelink';
import { createTestNetwork } from 'scenelink/testing';
import { viewerPhase } from './measure.js';
import { createMeters } from './meter.js';
import { SPACES } from './spaces.js';
import { TICK_MS, createLink, idAt, poseAtTick } from './workloads.js';

/** Charges a meter for all that a client does outside `update`: its timers, and what its direct links bring. */
function metered(transport, meter) {
  const { clock } = transport.environment;
  const watch = (link) => {
    let listener;
    const { send } = link;
    // The simulated network is no part of a client, and no peer is charged for its own.
    link.send = (bytes, reliable) => meter.exclude(() => send(bytes, reliable));
    return Object.defineProperty(link, 'onmessage', {
      get: () => listener,
      set(given) {
        listener = given && meter.wrap(given);
      },
    });
  };
  return {
    ...transport,
    environment: {
      ...transport.environment,
      clock: {
        ...clock,
        after: (ms, callback) => clock.after(ms, meter.wrap(callback)),
        defer: (callback) => clock.defer(meter.wrap(callback)),
      },
    },
    open(context) {
      const session = transport.open(context);
      const openSwitchboard = (callee, access) => {
        const admit = (...args) => callee.admit(...args);
        const accept = (link, ...args) => callee.accept(watch(link), ...args);
        const board = session.openSwitchboard({ admit, accept }, access);
        return { ...board, dial: (...args) => board.dial(...args).then(watch) };
      };
      return { ...session, openSwitchboard };
    },
  };
}

export async function startScenelink(workload, { link, seed, viewers: viewerCount, gauge, topology = 'fcm' }) {
  const space = SPACES[workload.dims];
  const meters = createMeters(gauge);
  const links = new Map();
  const network = createTestNetwork({
    seed,
    link(packet) {
      const route = `${packet.from}>${packet.to}`;
      if (!links.has(route)) links.set(route, createLink(link, seed * 100 + links.size));
      run.bytes += packet.bytes.length;
      const arrival = links.get(route).send(packet.now);
      return arrival === null ? null : arrival - packet.now;
    },
  });
  const slots = Array.from({ length: workload.entities }, () => ({ id: -1, entity: null }));
  const run = {
    bytes: 0,
    meters,
    replicaOf: (slot) => views[0].sync.entities.get(slots[slot].entity.id)?.object,
    async step(tick) {
      slots.forEach((slot, index) => {
        const id = idAt(workload, index, tick);
        if (id !== slot.id) {
          slot.entity?.despawn();
          Object.assign(slot, { id, entity: kind.spawn() });
        }
        space.write(slot.entity.object, poseAtTick(workload, index, tick));
      });
      meters.send.run(() => owner.update());
      await network.advance(viewerPhase(seed));
      for (const viewer of viewers) meters.smooth.run(() => viewer.update());
      await network.advance(TICK_MS - viewerPhase(seed));
    },
  };

  const createPlayer = (meter) => createNet({ transport: metered(network.transport(), meter) });
  const owner = createPlayer(meters.send);
  const viewers = Array.from({ length: viewerCount }, () => createPlayer(meters.receive));
  const lobby = await network.run(owner.lobbies.create({ topology, maxMembers: Math.max(8, viewerCount + 1) }));
  const views = [];
  for (const viewer of viewers) views.push(await network.run(viewer.lobbies.join(lobby.id)));
  const [kind] = [lobby, ...views].map(({ sync }) => sync.define('thing', space.create, space.options));
  await network.advance(2000);
  return run;
}
