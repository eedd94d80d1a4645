// Issues 1,000 tickets at once over loopback: to one server process, then to two on Redis and PostgreSQL.
import { fileURLToPath } from 'node:url';
import { POSTGRES, startPostgres } from '../test/support/postgres.js';
import { REDIS, startRedis } from '../test/support/redis.js';
import { readMetric, runNode, temporaryFolder } from '../test/support/server.js';
import { until } from '../test/support/until.js';
import { ADVERTS, MATCH_SIZE, MAX_RANGE, TICKETS, TIMEOUT_MS, runCrowd } from './matchmaking/crowd.js';

const SERVE = `import { createServer } from 'scenelink/server';
console.log((await createServer(JSON.parse(process.argv[1]))).url);`;
/** Fewer would mean that tickets expire which could have been matched. */
const MIN_MATCHED = 950;

async function startProcess(options) {
  const folder = temporaryFolder();
  const settings = JSON.stringify({ port: 0, data: folder.path, ...options });
  const run = runNode(['--input-type=module', '-e', SERVE, settings], {
    cwd: fileURLToPath(new URL('.', import.meta.url)),
  });
  const close = () => run.kill().finally(folder.remove);
  const url = await run.printedUrl().catch((error) => close().then(() => Promise.reject(error)));
  return { url, close };
}

async function measure(processes) {
  const parts = [];
  const start = async (starting) => parts[parts.push(await starting) - 1].url;
  try {
    const shared = processes > 1 ? { redis: await start(startRedis()), database: await start(startPostgres()) } : {};
    const urls = [];
    while (urls.length < processes) urls.push(await start(startProcess(shared)));
    for (const url of processes > 1 ? urls : []) {
      await until(async () => (await readMetric(url, 'scenelink_other_processes')) === processes - 1);
    }
    return await runCrowd(urls);
  } finally {
    for (const part of parts.reverse()) await part.close();
  }
}

const count = (items, condition) => items.filter(condition).length;

/** All in one lobby, once, or all in none. */
const isTogether = ({ outcome, entries }) =>
  entries.every((entered) => entered.length === (outcome === 'matched' ? 1 : 0) && entered[0] === entries[0][0]);

/** A ticket must accept an advert, or else every other ticket. */
const isInRange = ({ skills, hostSkill }) =>
  (hostSkill === undefined ? skills : [hostSkill]).every((a) => skills.every((b) => Math.abs(a - b) <= MAX_RANGE));

function report(title, { tickets, matches, errors }) {
  const times = tickets.flatMap(({ ms }) => ms ?? []).sort((a, b) => a - b);
  const seconds = (share) => (times[Math.ceil(share * times.length) - 1] / 1000).toFixed(1);
  const expired = count(tickets, ({ outcome }) => outcome === 'ticket-expired');
  const others = tickets
    .map(({ outcome = 'no end' }) => outcome)
    .filter((end) => !/^(matched|ticket-expired)$/.test(end));
  console.log(`${title}: ${tickets.flatMap(({ entries }) => entries).length} players, ${matches.length} lobbies`);
  console.log(`  ${times.length} tickets matched, ${expired} expired`);
  console.log(`  seconds to be in the lobby: median ${seconds(0.5)}, p99 ${seconds(0.99)}, longest ${seconds(1)}`);
  const faults = {
    'tickets neither matched nor expired': others.length,
    'lobbies overfilled': count(matches, ({ peak, skills }) => Math.max(peak, skills.length) > MATCH_SIZE),
    'new lobbies left short': count(
      matches,
      (match) => match.hostSkill === undefined && match.skills.length < MATCH_SIZE,
    ),
    'parties split, or players seated twice': count(tickets, (ticket) => !isTogether(ticket)),
    'matches out of range': count(matches, (match) => !isInRange(match)),
    'errors reported to games': errors.length,
  };
  const checks = Object.entries(faults).map(([name, found]) => [`${name}: ${found} (target 0)`, found === 0]);
  checks.push([`tickets matched: ${times.length} (target ${MIN_MATCHED} or more)`, times.length >= MIN_MATCHED]);
  for (const [line, met] of checks) console.log(`${met ? 'ok  ' : 'MISS'} ${line}`);
  if (others.length + errors.length > 0) console.log(`  seen: ${[...new Set([...others, ...errors])].join(', ')}`);
  if (checks.some(([, met]) => !met)) process.exitCode = 1;
}

console.log(
  `${TICKETS} tickets at once for matches of ${MATCH_SIZE}, expiring after ${TIMEOUT_MS / 1000} s, ` +
    `with ${ADVERTS} advertised lobbies to fill.`,
);
report('One process', await measure(1));
if (REDIS.Redis && POSTGRES.PostgreSQL) report('Two processes', await measure(2));
else console.log('SKIPPED two processes: needs Redis and PostgreSQL.');
