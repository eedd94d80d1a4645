import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { createPlayerServices } from '../../src/client/services/index.js';
import { findValueFault, sameValue } from '../../src/core/values.js';
import { createMemoryRecords } from '../../src/hub/records/memory-records.js';
import { decodeDocument } from '../../src/hub/records/player-document.js';
import { PlayerEdit } from '../../src/hub/records/player-edit.js';
import { seededRandom } from '../../src/testing/seeded-random.js';
import { GAME, REALM, definitions } from '../services/fixtures/game.js';
import { TestStorage } from '../services/storage.js';

const numRuns = Number(process.env.FUZZ_INPUTS ?? 5000);
const HOUR_MS = 3_600_000;

// Most of the time would go into the stack traces of expected errors.
Error.stackTraceLimit = 0;

const fixture = (name) => readFileSync(new URL(`../services/fixtures/format-1/${name}`, import.meta.url), 'utf8');

const VALUES = [
  ...['null', 'true', '0', '-1', '2', '0.5', '1e308', '1e999', '""', '"__proto__"', '"rate"', '"\\ud800"'],
  ...['[]', '[[]]', '[null]', '["add"]', '{}', '{"length":1}', '{"__proto__":1}', '{"toString":0,"valueOf":0}'],
  `"${'x'.repeat(600)}"`,
  '['.repeat(30) + ']'.repeat(30),
];
const TOKEN = /"(?:[^"\\]|\\.)*"|[\w.-]+|\[[^[\]{}]*\]/g;

/** Mostly swaps a key or a value and leaves sound JSON, since broken JSON is refused at once. */
const damages = fc.array(fc.tuple(fc.nat(), fc.nat(9), fc.constantFrom(...VALUES)), { minLength: 1, maxLength: 2 });
const damage = (sound, edits) =>
  edits.reduce((text, [place, kind, value]) => {
    const tokens = [...text.matchAll(TOKEN)];
    if (kind === 0 || tokens.length === 0) return text.slice(0, place % (text.length + 1));
    const { index, 0: token } = tokens[place % tokens.length];
    return (
      text.slice(0, index) + (text[index + token.length] === ':' ? '"other"' : value) + text.slice(index + token.length)
    );
  }, sound);

function check(condition, what) {
  if (!condition) throw new Error(what);
}

/** The services alone, on a clock whose timers never fire. Any server is out of reach. */
function openDevice(storage, hasServer) {
  const told = [];
  const clock = { now: () => 0, wallNow: () => 2e12, after: () => () => {}, defer: (call) => call() };
  const context = {
    runtime: { clock, random: seededRandom(1, 'device'), report: ({ code }) => told.push(code) },
    options: { ...GAME, storage },
    transport: hasServer ? { realm: REALM } : undefined,
    hasServer,
    online: true,
    on() {},
    onPush() {},
    async request(op, args) {
      if (findValueFault(args ?? null, true)) told.push(`unsendable ${op}`);
      throw Object.assign(new Error('Down'), { name: 'NetError', code: 'server-unreachable' });
    },
  };
  return { told, ...createPlayerServices(context) };
}

test(
  'a device with a damaged record plays on, and destroys nothing that it could not read',
  async () => {
    const devices = ['device-alone.json', 'device-of-sqlite.json'].map((name) => JSON.parse(fixture(name)));
    const outcomes = new Set();
    const orNetError = (error) => check(error.name === 'NetError', String(error));
    const property = fc.asyncProperty(fc.nat(1), fc.nat(), damages, async (device, pick, edits) => {
      const storage = new TestStorage(devices[device]);
      const key = storage.key(pick % storage.length);
      const text = damage(storage.getItem(key), edits);
      storage.setItem(key, text);
      const before = storage.toJSON();

      const { told, stats, achievements, saves } = openDevice(storage, device === 1);
      achievements.unlock('collector');
      await stats.flush().catch(orNetError);
      check(Object.values(stats.all()).every(Number.isFinite), 'A stat is no number.');
      check(achievements.get('collector').unlocked, 'The unlock was lost.');
      for (const { name } of await saves.list()) await saves.read(name).catch(orNetError);

      for (const code of told) outcomes.add(code);
      if (told.length === 0) outcomes.add('read');
      else check([...storage.items.values()].includes(text), `After ${told} the record is gone.`);
      // A save's bytes are looked at only when they are read.
      if (told.includes('storage-too-new') && !key.includes('/data/'))
        check(sameValue(storage.toJSON(), before), 'Changed.');
    });
    await fc.assert(property, { seed: 1, numRuns });
    expect(outcomes).toEqual(new Set(['read', 'storage-corrupt', 'storage-too-new']));
  },
  HOUR_MS,
);

test(
  "a player's damaged record on the server is refused, or stays readable through further play",
  async () => {
    const documents = fixture('postgres.sql').match(/\{"format":1,"stats":\[\[.*\}/g);
    const changes = [
      { op: 'add', name: 'kills', value: 1 },
      { op: 'rate', name: 'pace', value: 1, seconds: 1 },
      { op: 'progress', name: 'collector', value: 5 },
    ];
    const outcomes = new Set();
    const property = fc.asyncProperty(fc.constantFrom(...documents), damages, (sound, edits) =>
      createMemoryRecords().write('', async (writer) => {
        await writer.putPlayer('ada', { name: 'Ada', document: damage(sound, edits) });
        const edit = await PlayerEdit.load(writer, definitions, 'ada', 0).catch(({ code }) => void outcomes.add(code));
        if (!edit) return;
        outcomes.add('read');
        await edit.applyBatch(writer, { writer: 'page', serial: 1, changes }, false);
        await edit.save(writer);
        decodeDocument((await writer.player('ada')).document);
        check([...(await writer.totals('stat')).values()].every(Number.isFinite), 'A total is no number.');
      }),
    );
    await fc.assert(property, { seed: 1, numRuns });
    expect(outcomes).toEqual(new Set(['read', 'storage-corrupt', 'storage-too-new']));
  },
  HOUR_MS,
);
