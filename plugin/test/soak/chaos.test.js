import fc from 'fast-check';
import { playScenario, scenarios } from './scenario.js';

const numRuns = Number(process.env.SOAK_RUNS ?? 12);
const seed = Number(process.env.SOAK_SEED ?? 1);

test.each(['hybrid', 'colyseus', 'peerjs'])(
  `like %s, ${numRuns} matches keep their packets, owners and rosters through joins, crashes and partitions`,
  async (like) => {
    let delivered = 0;
    let stayed = 0;
    const property = fc.asyncProperty(scenarios, async (scenario) => {
      const match = await playScenario(like, scenario);
      expect(match.faults.slice(0, 5)).toEqual([]);
      delivered += match.delivered;
      stayed += match.stays.size;
    });
    await fc.assert(property, { numRuns, seed });
    // A run in which everyone dropped out would have checked nothing.
    expect(stayed / numRuns).toBeGreaterThan(2);
    expect(delivered / numRuns).toBeGreaterThan(1000);
    if (process.env.SOAK_RUNS) console.log(`${like}: ${numRuns} runs, ${delivered} reliable packets checked.`);
  },
  60_000 * numRuns,
);
