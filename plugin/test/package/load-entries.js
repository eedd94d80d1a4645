// Runs in a game's folder, as `node load-entries.js import|require`. It must end by itself.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const load = process.argv[2] === 'require' ? require : (name) => import(name);

const { exports } = require('scenelink/package.json');
const values = {};
for (const entry of Object.keys(exports).filter((each) => each !== './package.json')) {
  try {
    values[entry] = Object.keys(await load(`scenelink${entry.slice(1)}`)).sort();
  } catch (error) {
    if (error.code !== 'ERR_REQUIRE_ESM') throw error;
    values[entry] = 'needs an ES module';
  }
}

// The built code has shortened names, so it is put through the suite too.
const { conformanceTests, createTestNetwork } = await load('scenelink/testing');
let passed = 0;
for (const like of ['hybrid', 'peerjs']) {
  const network = createTestNetwork({ like, link: { latencyMs: 30, jitterMs: 5, loss: 0.01 } });
  for (const { run } of conformanceTests(() => network.transport())) await network.run(run()).then(() => passed++);
}

const { createNet, NetError } = await load('scenelink');
const network = createTestNetwork();
const net = createNet({ transport: network.transport() });
const error = await network.run(net.lobbies.join('ZZZZZZZZ')).catch((caught) => caught);
await network.run(net.saves.write('slot', 'level 3'));
const services = [
  await network.run(net.leaderboards.submit('best', 120)).then(({ rank }) => rank),
  await network.run(net.saves.readText('slot')),
  await network.run(net.friends.list()),
];
console.log(JSON.stringify({ values, passed, services, isNetError: error instanceof NetError }));
