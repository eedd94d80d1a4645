import { createWorld } from '../../support/players.js';

export const FRAME_MS = 1000 / 60;
export const STEADY = { latencyMs: 30 };
export const MOBILE = { latencyMs: 80, jitterMs: 30, loss: 0.05, burstMs: 100 };

export const flat = () => ({ x: 0, y: 0, rotation: 0 });
export const solid = () => ({ position: { x: 0, y: 0, z: 0 }, quaternion: { x: 0, y: 0, z: 0, w: 1 } });

/** The differences between neighbours. */
export const stepsOf = (values) => values.slice(1).map((value, index) => value - values[index]);

/** A member's object for an entity, whoever's it is. */
export const objectOn = (member, { id }) => member.sync.entities.get(id)?.object;
export const entityOn = (member, { id }) => member.sync.entities.get(id);

/**
 * Members of one lobby who all run frames at 60 Hz. `define(sync, member)` runs on each, and what it returns is
 * the member's `kind`. The first member is the host.
 */
export async function startMatch(count, define, { lobby = {}, sync, ...networkOptions } = {}) {
  const world = createWorld({ link: STEADY, ...networkOptions });
  const { network } = world;
  const members = [];

  function prepare(member, defineKinds = define) {
    member.sync = member.lobby.sync;
    member.kind = defineKinds?.(member.sync, member);
    members.push(member);
    return member;
  }

  /** Calls `before` ahead of each frame and `after` behind it, and returns what `after` gave. */
  async function play(ms, before, after) {
    const seen = [];
    for (let frame = 0; frame < Math.round(ms / FRAME_MS); frame++) {
      before?.(frame);
      for (const member of members) if (!member.isPaused) member.net.update();
      seen.push(after?.(frame));
      await network.advance(FRAME_MS);
    }
    return seen;
  }

  async function playUntil(condition, before, after, limitMs = 60_000) {
    const seen = [];
    for (const end = network.now + limitMs; !condition(); seen.push(...(await play(FRAME_MS, before, after)))) {
      if (network.now > end) throw new Error(`Timed out waiting for: ${condition}`);
    }
    return seen;
  }

  /** Runs frames until a promise settles, and settles as it does. */
  async function settle(promise, before, after) {
    let isSettled = false;
    const note = () => (isSettled = true);
    promise.then(note, note);
    await playUntil(() => isSettled, before, after);
    return promise;
  }

  async function join({ define: defineKinds, transport } = {}) {
    const someone = world.player({ sync, transport });
    const { code } = members.at(-1).lobby;
    return prepare({ ...someone, lobby: await settle(someone.net.lobbies.join(code)) }, defineKinds);
  }

  function crash(member) {
    member.isPaused = true;
    network.crash(member.transport);
  }

  function reload(member) {
    member.isPaused = true;
    const transport = network.reload(member.transport);
    return play(500).then(() => join({ transport }));
  }

  for (const member of await world.gather(count, lobby, { sync })) prepare(member);
  const errors = () => members.flatMap((member) => member.errors.map(({ code }) => code));
  return { network, members, play, playUntil, settle, join, crash, reload, errors };
}
