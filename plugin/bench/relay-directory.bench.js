// What the lobbies of 100,000 players cost a process that runs none of them. It feeds the sizing in docs/server.md.
import { createNet } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';
import { REDIS, startRedis } from '../test/support/redis.js';
import { start } from './relay/child.js';
import { joinAsStandIn } from './relay/stand-in.js';

const LOBBIES = 12_500;
const LOBBIES_EACH = 250;
const CALLS = 200;

if (!REDIS.Redis) throw new Error('This benchmark needs redis-server.');
const redis = await startRedis();
const [owner, observer] = [start('server', 'scenelink'), start('server', 'scenelink')];

/** The observer's CPU time for each of `count` things that `work` does. */
async function microsecondsEach(count, work) {
  const before = await observer.ask('cpuSeconds');
  await work();
  return Math.round((((await observer.ask('cpuSeconds')) - before) / count) * 1e6);
}

try {
  const options = {
    redis: redis.url,
    secret: crypto.randomUUID(),
    limits: { lobbiesPerAddress: LOBBIES, requests: { burst: 1e6 } },
  };
  const url = await owner.ask('listen', options);
  const { lobbies } = createNet({ transport: colyseus({ url: await observer.ask('listen', options) }) });
  await lobbies.list();
  const before = await observer.ask('memory');

  const all = [];
  while (all.length < LOBBIES) {
    const { code, request } = await joinAsStandIn(url);
    all.push({ code, request });
    while (all.length % LOBBIES_EACH > 0) all.push({ code: await request('lobby.create', { options: {} }), request });
  }
  const change = await microsecondsEach(LOBBIES, async () => {
    for (const [level, { code, request }] of all.entries()) {
      await request('lobby.data', { code, value: { map: `map ${level % 10}`, mode: 'duel', level } });
    }
  });
  const known = await lobbies.list({ filters: [{ key: 'mode', op: '=', value: 'duel' }], offset: LOBBIES - 1 });
  if (known.length !== 1) throw new Error('The second process does not know every change.');
  const { heap } = await observer.ask('memory');
  const list = await microsecondsEach(CALLS, async () => {
    for (let count = 0; count < CALLS; count++) await lobbies.list();
  });

  console.log(`With ${LOBBIES.toLocaleString('en')} lobbies on another process:`);
  console.log(`  ${Math.round((heap - before.heap) / LOBBIES)} bytes of heap for each lobby`);
  console.log(`  ${change} µs of CPU for each change to one`);
  console.log(`  ${list} µs of CPU for a list`);
} finally {
  owner.stop();
  observer.stop();
  await redis.close();
}
process.exit();
