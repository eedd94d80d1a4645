import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { LINKS, Match } from './match.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');
const ROUNDS = process.env.SOAK_RUNS ? 400 : 40;

function liveBytes() {
  collectGarbage();
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

test.each([
  ['hybrid', 'star-ownership-transition'],
  ['peerjs', 'fcm-ownership-transition'],
])(
  'like %s in topology %s, memory stays flat while members come and go around one who stays',
  async (like, topology) => {
    const match = await Match.start({ seed: 1, like, topology });
    const [first] = match.stays;
    match.network.setLink({ ...LINKS.lossy, loss: 0.1 });
    async function churn(rounds) {
      for (let round = 0; round < rounds; round++) {
        match.handOver(round);
        match.sendLarge(round, 100);
        await match.play(1000);
        if (match.stays.size > 3) match[['leave', 'reload', 'closeTab', 'crash'][round % 4]](1);
        if (match.stays.size < 4) match.join();
        await match.play(3000);
      }
      await match.finish();
      match.network.setLink({ ...LINKS.lossy, loss: 0.1 });
      return liveBytes();
    }
    const warm = await churn(40);
    const grown = (await churn(ROUNDS)) - warm;
    expect([match.faults.slice(0, 5), first.lobby.closeReason]).toEqual([[], null]);
    if (process.env.SOAK_RUNS) console.log(`${like}: ${grown} bytes more after ${ROUNDS} more rounds.`);
    // Each round moves 300 KB and replaces a member, so keeping either would show many times over.
    expect(grown).toBeLessThan(2 * 1024 * 1024);
  },
  3_600_000,
);
