// CPU, garbage and memory of transform sync, beside its peers.
import { compare, garbagePerEntity, memoryOf, totalOf } from './sync/cost.js';
import { PEERS } from './sync/peers.js';
import { startScenelink as start } from './sync/scenelink.js';

const short = (value) => Number(value.toPrecision(3));
const targets = {};
const costs = {};

function judge(name, value, limit) {
  targets[name] = { measured: short(value), limit, verdict: value <= limit ? 'met' : 'MISSED' };
  if (!(value <= limit)) process.exitCode = 1;
}

// Before the peers run, since what they store in objects of the same shape changes how V8 keeps numbers there.
// The smallest object, made once a snapshot for each entity, would come to over 5. What is left is the packets.
for (const scene of ['arena', 'tumble3d']) {
  judge(`${scene}: garbage, bytes an entity and frame`, await garbagePerEntity(start, scene), 5);
}

for (const scene of ['arena', 'tumble3d']) {
  const contenders = Object.entries({ Scenelink: start, ...PEERS });
  const results = await compare(contenders.map(([name, start]) => ({ start, scene, isSlow: name === 'geckos' })));
  contenders.forEach(([name], index) => {
    const microseconds = Object.entries(results[index]).map(([part, ms]) => [`${part} µs`, short(ms * 1000)]);
    costs[`${scene}: ${name}`] = Object.fromEntries(microseconds);
  });
  const [ours, predict, packed] = results;
  const codecMs = ({ send, receive }) => send + receive;
  judge(
    `${scene}: send and receive, times Colyseus's best`,
    codecMs(ours) / Math.min(codecMs(predict), codecMs(packed)),
    1,
  );
  judge(`${scene}: smoothing, times Predict`, ours.smooth / predict.smooth, 0.5);
}
console.table(costs);

const [one, sixteen, large] = await compare([{ start }, { start, viewers: 16 }, { start, entities: 10_000 }]);
judge('host with 16 viewers, times one', sixteen.send / one.send, 4);
judge('10,000 entities, times the time of 1,000', totalOf(large) / totalOf(one), 12);
const memory = await memoryOf(start, 1000);
judge('10,000 entities, times the memory of 1,000', (await memoryOf(start, 10_000)) / memory, 12);
console.table(targets);
console.log(`Memory: ${Math.round(memory / 1000)} bytes an entity, on its owner and one viewer together.`);
