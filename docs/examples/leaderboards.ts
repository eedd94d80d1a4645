import { createNet } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';

declare const url: string;

// #region start
const { leaderboards } = createNet({
  transport: hybrid({ url }),
  definitions: { leaderboards: { lap: { order: 'asc', display: 'milliseconds', min: 20_000 } } },
});

const { improved } = await leaderboards.submit('lap', 65_250, { details: { car: 'red' } });
if (improved) console.log('A new best!');

for (const { rank, name, score } of await leaderboards.top('lap')) {
  console.log(rank, name, leaderboards.format('lap', score)); // 1 Ada 1:05.250
}
// #endregion
