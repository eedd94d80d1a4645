// Holds relayed players on one server process over loopback, then does the same with a bare Colyseus room.
// RELAY_SECONDS and RELAY_PLAYERS shorten a run, which then counts as a miss.
import { setTimeout as pause } from 'node:timers/promises';
import { readMetric } from '../test/support/server.js';
import { start } from './relay/child.js';
import { HZ, LOBBY_SIZE, PACKET_BYTES } from './relay/load.js';

const TARGET = { players: 1000, seconds: 60, ratio: 0.9, pace: 0.95 };
const SECONDS = Number(process.env.RELAY_SECONDS ?? TARGET.seconds);
const PLAYERS = Number(process.env.RELAY_PLAYERS ?? TARGET.players);
const WARM_UP_MS = 5000;

/** All that the relay has carried, pings and acknowledgements too. NaN for the bare room. */
const datagrams = (url) => readMetric(url, 'scenelink_relayed_packets_total');

async function measure(kind) {
  const [server, players] = [start('server', kind), start('players', kind)];
  try {
    const url = await server.ask('listen');
    const idle = await server.ask('memory');
    const memory = [];
    for (const wanted of [100, PLAYERS]) {
      const count = await players.ask('grow', url, wanted);
      await pause(WARM_UP_MS);
      const { heap, rss } = await server.ask('memory');
      memory.push({ count, heap: (heap - idle.heap) / count, rss: (rss - idle.rss) / count });
    }
    await players.ask('startCounting');
    const cpuBefore = await server.ask('cpuSeconds');
    const datagramsBefore = await datagrams(url);
    await pause(SECONDS * 1000);
    const cpu = (await server.ask('cpuSeconds')) - cpuBefore;
    const [counts, datagramsAfter] = await Promise.all([players.ask('finish'), datagrams(url)]);
    const overhead = (datagramsAfter - datagramsBefore) / counts.delivered;
    return { ...counts, idle, memory, cpu, overhead, perCpuSecond: counts.delivered / cpu };
  } finally {
    players.stop();
    server.stop();
  }
}

const whole = (value) => Math.round(value).toLocaleString('en');
const kb = (bytes) => `${(bytes / 1000).toFixed(1)} KB`;

function print(name, { delivered, seconds, cpu, playersCpu, perCpuSecond, delays, idle, memory }) {
  console.log(`${name}: ${whole(delivered / seconds)} packets a second on ${whole((100 * cpu) / seconds)}% of a core`);
  console.log(`  the players' own process took ${whole((100 * playersCpu) / seconds)}% of a core`);
  console.log(`  ${whole(perCpuSecond)} packets for each CPU second`);
  console.log(
    `  delay in ms: ${Object.entries(delays)
      .map(([rank, ms]) => `${rank} ${ms.toFixed(1)}`)
      .join(', ')}`,
  );
  console.log(`  ${whole(idle.rss / 1e6)} MB resident when idle`);
  for (const { count, heap, rss } of memory) {
    console.log(`  for each of ${whole(count)} players: ${kb(heap)} of heap and buffers, ${kb(rss)} resident`);
  }
}

console.log(
  `${whole(PLAYERS)} players in lobbies of ${LOBBY_SIZE} for ${SECONDS} s. ${HZ} times a second each sends its owner ` +
    `${PACKET_BYTES} bytes reliably, and the owner sends as many to all.`,
);
const ours = await measure('scenelink');
print('Scenelink', ours);
console.log(`  ${ours.overhead.toFixed(2)} datagrams relayed for each of the game's packets`);
const bare = await measure('bare');
print('Bare Colyseus room', bare);

const ratio = ours.perCpuSecond / bare.perCpuSecond;
const checks = [
  [
    `players held: ${whole(ours.seated)} for ${SECONDS} s (target 1,000 for 60 s)`,
    ours.seated >= TARGET.players && SECONDS >= TARGET.seconds,
  ],
  [`send rate kept: ${(ours.pace * HZ).toFixed(1)} Hz (target ${TARGET.pace * HZ} or more)`, ours.pace >= TARGET.pace],
  [`packets lost, repeated or out of order: ${ours.faults} of ${whole(ours.sent)} (target 0)`, ours.faults === 0],
  [
    `packets for each CPU second, over the bare room's: ${ratio.toFixed(2)} (target ${TARGET.ratio} or more)`,
    ratio >= TARGET.ratio,
  ],
];
for (const [line, met] of checks) console.log(`${met ? 'ok  ' : 'MISS'} ${line}`);
process.exitCode = checks.every(([, met]) => met) ? 0 : 1;
