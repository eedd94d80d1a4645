import { createNet } from 'scenelink';
import { createServer } from 'scenelink/server';
import { randomFraction } from '../../src/core/random.js';
import { openRecords } from '../../src/server/records/index.js';
import { MAX_RUN } from '../../src/server/records/rank-index.js';
import { seededRandom } from '../../src/testing/seeded-random.js';
import { netError } from '../support/players.js';
import { temporaryFolder } from '../support/server.js';
import { transportTo } from './worlds.js';

test('ranks agree with a sorted list while runs split and join', async () => {
  const random = seededRandom(1, 'ranks');
  const below = (count) => Math.floor(randomFraction(random) * count);
  const records = await openRecords({ log() {} });
  /** In the order of arrival. */
  const scores = new Map();

  async function put(writer, playerId, score) {
    scores.delete(playerId);
    scores.set(playerId, score);
    await writer.putScore('board', 'desc', playerId, { score });
  }

  /** Returns how many runs the board has. */
  async function compare(reader) {
    const sorted = [...scores]
      .sort((a, b) => b[1] - a[1])
      .map(([playerId, score], index) => ({ playerId, score, rank: index + 1 }));
    for (let offset = 0; offset < sorted.length; offset += 100) {
      expect(await reader.page('board', offset, 100)).toMatchObject(sorted.slice(offset, offset + 100));
    }
    const sample = sorted.filter(() => below(20) === 0);
    expect(
      await reader.entriesOf(
        'board',
        sample.map(({ playerId }) => playerId),
      ),
    ).toMatchObject(sample);
    expect(await reader.board('board')).toMatchObject({ size: sorted.length });
    return (await reader.db.selectFrom('score_runs').selectAll().execute()).length;
  }

  await records.write('', async (writer) => {
    for (let index = 0; index < 2.2 * MAX_RUN; index++) await put(writer, `p${index}`, (below(400) - 200) / 4);
    for (let count = 0; count < 300; count++) await put(writer, `p${below(scores.size)}`, below(3) * 1e15 - 1e15);
    const runs = await compare(writer);
    expect(runs).toBeGreaterThanOrEqual(3);
    for (const playerId of [...scores.keys()].filter(() => below(8) > 0)) {
      scores.delete(playerId);
      await writer.removeScore('board', playerId);
    }
    expect(await compare(writer)).toBeLessThan(runs);
  });
  await records.close();
}, 300_000);

test('a board whose order has changed takes no scores until the operator resets it', async () => {
  const folder = temporaryFolder();
  const serve = (order, port) =>
    createServer({ port, data: folder.path, definitions: { leaderboards: { lap: { order }, other: {} } } });
  let server = await serve('desc', 0);
  const net = createNet({ transport: transportTo(server.url) });
  const { leaderboards } = net;
  try {
    for (const board of ['lap', 'other']) await leaderboards.submit(board, 10);
    await server.close();
    server = await serve('asc', server.port);
    await expect(leaderboards.submit('lap', 5)).rejects.toEqual(netError('leaderboard-order-changed'));
    expect(await server.resetLeaderboard('lap')).toBe(1);
    expect([await leaderboards.count('lap'), await leaderboards.count('other')]).toEqual([0, 1]);
    expect(await leaderboards.submit('lap', 99)).toEqual({ improved: true, rank: 1, previousRank: null });
  } finally {
    await net.close();
    await server.close();
    folder.remove();
  }
});
