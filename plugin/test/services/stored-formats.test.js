import { copyFileSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Sqlite from 'libsql';
import pg from 'pg';
import { createNet } from 'scenelink';
import { openRecords } from '../../src/server/records/index.js';
import { describeNeeding } from '../support/needs.js';
import { netError, record } from '../support/players.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { startServer, temporaryFolder } from '../support/server.js';
import { GAME, REALM, SERVER } from './fixtures/game.js';
import { TestStorage } from './storage.js';
import { transportTo } from './worlds.js';

const FIXTURES = fileURLToPath(new URL('fixtures', import.meta.url));
const FORMATS = readdirSync(FIXTURES).filter((name) => name.startsWith('format-'));
const deviceIn = (format, name) => new TestStorage(JSON.parse(readFileSync(join(FIXTURES, format, `${name}.json`))));

const cleanups = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});
const closing = (thing) => (cleanups.push(() => thing.close()), thing);
const serve = async (options) => closing(await startServer({ ...SERVER, ...options }));
const player = (server, storage, realm = REALM) =>
  closing(createNet({ ...GAME, storage, transport: server && { ...transportTo(server.url), realm } }));

function copyOfSqlite(format) {
  const folder = temporaryFolder();
  const file = join(folder.path, 'records.sqlite');
  cleanups.push(folder.remove);
  copyFileSync(join(FIXTURES, format, 'records.sqlite'), file);
  return { data: folder.path, file };
}

function query(file, text) {
  const database = new Sqlite(file);
  const rows = text.startsWith('select') ? database.prepare(text).all() : database.exec(text);
  database.close();
  return rows;
}

async function expectPlayed({ stats, achievements, leaderboards, saves }, kills) {
  expect(stats.all()).toMatchObject({ kills, level: 3, pace: 3 });
  expect(achievements.get('hunter').unlockedAt).toBeGreaterThan(0);
  expect(achievements.get('collector')).toMatchObject({ unlocked: false, progress: 2 });
  expect((await leaderboards.top('best'))[0]).toMatchObject({ score: 120, details: { ship: 'red' } });
  expect(await leaderboards.around('lap')).toMatchObject([{ rank: 1, score: 61.5 }]);
  expect([...(await saves.read('slot "é"'))]).toEqual([0, 255, 7]);
  expect(await saves.read('removed')).toBeNull();
}

async function expectServed(server, device) {
  const fresh = player(server);
  const unlocks = record(fresh.achievements, 'unlock');
  await fresh.identity.signIn('ada');
  await expectPlayed(fresh, 12);
  expect(unlocks).toMatchObject([['unlock', { id: 'champion' }]]);
  expect(await fresh.friends.list()).toMatchObject([{ name: 'Bob "ß"' }]);
  expect(await fresh.saves.readShared(await fresh.saves.readText('share id'))).toHaveLength(3);
  expect(await fresh.achievements.shares()).toEqual({ hunter: 0.5, collector: 0, champion: 0.5 });
  expect(await player(server).leaderboards.submit('best', 120)).toMatchObject({ rank: 3 });

  const ada = player(server, device);
  expect([ada.playerId, ada.identity.name, ada.stats.get('kills')]).toEqual([fresh.playerId, 'Ada', 15]);
  await Promise.all([ada.stats.flush(), ada.saves.sync()]);
  await Promise.all([fresh.stats.flush(), fresh.saves.sync()]);
  expect(fresh.stats.all()).toMatchObject({ kills: 15, rating: 40 });
  expect([await fresh.saves.readText('unsent'), await fresh.stats.total('kills')]).toEqual(['later', 15]);
}

describe.each(FORMATS)('%s', (format) => {
  test('a device without a server opens', () => expectPlayed(player(undefined, deviceIn(format, 'device-alone')), 15));

  test('that device brings its progress along, once, when the game gains a server', async () => {
    const server = await serve();
    const copies = [0, 1].map(() => player(server, deviceIn(format, 'device-alone'), ''));
    for (const net of copies) await Promise.all([net.stats.flush(), net.saves.sync()]);
    await copies[0].identity.signIn('ada');
    const fresh = player(server);
    await fresh.identity.signIn('ada');
    await expectPlayed(fresh, 15);
  });

  test('a SQLite file opens, and takes up with its device', async () =>
    expectServed(await serve({ data: copyOfSqlite(format).data }), deviceIn(format, 'device-of-sqlite')));

  test('a device gives its saves back to a server that has lost them', async () => {
    const server = await serve();
    const { saves } = player(server, deviceIn(format, 'device-of-sqlite'));
    await saves.sync();
    expect([...(await player(server).saves.readShared(await saves.share('slot "é"')))]).toEqual([0, 255, 7]);
  });

  test('an opened SQLite file has the tables of a new one', async () => {
    const servers = [await serve(), await serve({ data: copyOfSqlite(format).data })];
    const [fresh, opened] = servers.map(({ data }) =>
      query(join(data, 'records.sqlite'), 'select name, sql from sqlite_master order by name'),
    );
    expect(opened).toEqual(fresh);
  });
});

describeNeeding(POSTGRES, 'PostgreSQL', () => {
  let postgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.close());

  async function restore(format) {
    const database = await postgres.createDatabase();
    const client = new pg.Client(database);
    await client.connect();
    cleanups.push(() => client.end());
    await client.query(readFileSync(join(FIXTURES, format, 'postgres.sql'), 'utf8'));
    return { database, client };
  }

  test.each(FORMATS)('%s opens, and takes up with its device', async (format) =>
    expectServed(await serve({ database: (await restore(format)).database }), deviceIn(format, 'device-of-postgres')),
  );

  test('processes that start together on an empty database all open it', async () => {
    const databaseUrl = await postgres.createDatabase();
    const opened = await Promise.all([0, 1, 2, 3].map(() => openRecords({ databaseUrl, log() {} }).then(closing)));
    expect(await Promise.all(opened.map((records) => records.healthy()))).toEqual([true, true, true, true]);
  });

  test('a newer format is refused, and left as it is', async () => {
    const { database, client } = await restore(FORMATS[0]);
    await client.query('update scenelink_format set version = 99');
    await expect(serve({ database })).rejects.toEqual(netError('storage-too-new'));
    expect((await client.query('select version from scenelink_format')).rows).toEqual([{ version: 99 }]);
  });
});

describe('what a server cannot read', () => {
  test.each([
    ['a newer format', 'storage-too-new', (file) => query(file, 'update scenelink_format set version = 99')],
    ['a lost format version', 'storage-corrupt', (file) => query(file, 'delete from scenelink_format')],
    ['a file that is no database', 'storage-corrupt', (file) => writeFileSync(file, 'some text\n'.repeat(100))],
  ])('%s stops the start with %s, and no byte changes', async (_, code, spoil) => {
    const { data, file } = copyOfSqlite(FORMATS[0]);
    spoil(file);
    const before = readFileSync(file);
    await expect(serve({ data })).rejects.toEqual(netError(code));
    expect(readFileSync(file).equals(before)).toBe(true);
    expect(readdirSync(data)).toEqual(['records.sqlite']);
  });

  test.each([
    ['storage-too-new', '{"format":99}'],
    ['storage-corrupt', '{"format":1,"sta'],
  ])("one player's record gives %s, stays as it is, and holds up nobody else", async (code, document) => {
    const { data, file } = copyOfSqlite(FORMATS[0]);
    query(file, `update players set document = '${document}' where name = 'Ada' and document like '%kills%'`);
    const server = await serve({ data });
    const ada = player(server, deviceIn(FORMATS[0], 'device-of-sqlite'));
    await expect(ada.stats.flush()).rejects.toEqual(netError(code));
    expect(ada.stats.get('kills')).toBe(15);
    expect(query(file, `select document from players where player_id = '${ada.playerId}'`)).toEqual([{ document }]);
    expect(await player(server).leaderboards.submit('best', 500)).toMatchObject({ rank: 1 });
  });
});
