import { createNet } from 'scenelink';
import { createTestNetwork } from 'scenelink/testing';

export const BROADBAND = { latencyMs: 30, jitterMs: 5, loss: 0.01 };

/** Collects an emitter's events as `[name, ...arguments]`. */
export function record(emitter, ...names) {
  const events = [];
  for (const name of names) emitter.on(name, (...args) => events.push([name, ...args]));
  return events;
}

/** A test network with shorthands for players, lobbies and waiting. */
export function createWorld(options = {}) {
  const network = createTestNetwork({ link: BROADBAND, ...options });

  function player({ transport = network.transport(), ...netOptions } = {}) {
    const net = createNet({ transport, ...netOptions });
    const errors = [];
    net.on('error', (error) => errors.push(error));
    return { net, id: net.id, transport, errors };
  }

  async function seat(someone, entering, { listen = true } = {}) {
    const lobby = await network.run(entering);
    const packets = [];
    if (listen) lobby.p2p.on('packet', (packet) => packets.push(packet));
    return { ...someone, lobby, packets };
  }

  /** Advances until the condition holds, and returns how long that took. */
  async function until(condition, limitMs = 60_000) {
    const start = network.now;
    while (!condition()) {
      if (network.now - start > limitMs) throw new Error(`Timed out waiting for: ${condition}`);
      await network.advance(10);
    }
    return network.now - start;
  }

  async function join({ code }, { listen, join: joinOptions, ...netOptions } = {}) {
    const someone = player(netOptions);
    return seat(someone, someone.net.lobbies.join(code, joinOptions), { listen });
  }

  /** A lobby whose links have had time to open. The first member owns it. */
  async function gather(count, lobbyOptions = {}, { listen, ...netOptions } = {}) {
    const owner = player(netOptions);
    const members = [await seat(owner, owner.net.lobbies.create(lobbyOptions), { listen })];
    while (members.length < count) members.push(await join(members[0].lobby, { listen, ...netOptions }));
    await network.advance(2000);
    return members;
  }

  return { network, player, seat, join, gather, until };
}

/** Matches a `NetError` by its code. */
export const netError = (code) => expect.objectContaining({ name: 'NetError', code });
