// How long a star of four takes to notice silence and to play again without its owner, in virtual time.
import { createWorld } from '../test/support/players.js';

const SEEDS = 100;

/** Until every member who is left has a packet from every other, sent after the owner went. */
async function untilPlayResumes({ until }, [, ...rest]) {
  for (const { lobby } of rest) lobby.p2p.broadcast(Uint8Array.of(1));
  return until(() => rest.every(({ lobby, packets }) => lobby.ownerId === rest[0].id && packets.length === 2));
}

const CASES = {
  'a silent member shows as interrupted': {
    targetMs: 2000,
    measure({ network, until }, members) {
      const { id } = members.pop();
      network.disconnect(id);
      return until(() => members.every(({ lobby }) => lobby.connections.get(id).state === 'interrupted'));
    },
  },
  'play resumes after the owner leaves': {
    targetMs: 500,
    measure: (world, members) => (void members[0].lobby.leave(), untilPlayResumes(world, members)),
  },
  'play resumes after the owner closes its tab': {
    targetMs: 500,
    measure: (world, members) => (world.network.closeTab(members[0].transport), untilPlayResumes(world, members)),
  },
  'play resumes after the owner crashes': {
    targetMs: 4000,
    measure: (world, members) => (world.network.crash(members[0].transport), untilPlayResumes(world, members)),
  },
};

const rows = [];
for (const [name, { targetMs, measure }] of Object.entries(CASES)) {
  for (const like of ['hybrid', 'colyseus', 'peerjs']) {
    const times = [];
    for (let seed = 1; seed <= SEEDS; seed++) {
      const world = createWorld({ like, seed });
      const members = await world.gather(4);
      // So that the fault falls at any point between two heartbeats.
      await world.network.advance(seed * 7);
      times.push(Math.round(await measure(world, members)));
    }
    times.sort((a, b) => a - b);
    const over = times.filter((ms) => ms > targetMs).length;
    rows.push({ case: name, like, medianMs: times[SEEDS / 2], worstMs: times.at(-1), targetMs, over });
  }
}
console.table(rows);
process.exitCode = rows.some(({ over }) => over > 0) ? 1 : 0;
