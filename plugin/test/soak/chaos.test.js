import fc from 'fast-check';
import { playScenario, scenarios } from './scenario.js';

const numRuns = Number(process.env.SOAK_RUNS ?? 12);
const seed = Number(process.env.SOAK_SEED ?? 1);

/** Without a server, a member who is cut off drops the host just before the host would have dropped it. */
const LATE_MERGE = {
  seed: 999992,
  topology: 'fcm-ownership-transition',
  steps: [
    ['isolate', 35, 37, 2000],
    ['mend', 54, 52, 3500],
    ['handOver', 45, 24, 6000],
    ['partition', 43, 104, 2000],
    ['join', 24, 172, 3500],
    ['partition', 40, 54, 2000],
    ['crash', 53, 156, 100],
    ['join', 18, 165, 6000],
    ['join', 18, 79, 300],
  ],
};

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
    await fc.assert(property, { numRuns, seed, examples: [[LATE_MERGE]] });
    // A run in which everyone dropped out would have checked nothing.
    expect(stayed / numRuns).toBeGreaterThan(2);
    expect(delivered / numRuns).toBeGreaterThan(1000);
    if (process.env.SOAK_RUNS) console.log(`${like}: ${numRuns} runs, ${delivered} reliable packets checked.`);
  },
  60_000 * numRuns,
);
