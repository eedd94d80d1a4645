// Loads a large board in bulk, as rows: a million separate submits would take the better part of an hour.
import { sql } from 'kysely';
import { encodeDocument, decodeDocument } from '../../src/hub/records/player-document.js';
import { digestId } from '../../src/protocol/ids.js';
import { openRecords } from '../../src/server/records/index.js';
import { MAX_RUN, sortKeyOf } from '../../src/server/records/rank-index.js';
import { boardIdOf } from '../../src/server/records/sql-boards.js';

async function insertRows(db, name, size, scoreAt) {
  const insert = (table, rows) => db.insertInto(table).values(rows).execute();
  const id = boardIdOf('', name);
  const document = encodeDocument(decodeDocument(undefined));
  await insert('boards', { game: '', name, id, direction: 'desc', size, arrivals: size });
  for (let above = 0, run = 0; above < size; run++) {
    // Submits leave runs between half full and full.
    const length = Math.min(size - above, (MAX_RUN / 8) * (4 + (run % 5)));
    const ranks = Array.from({ length }, (_, index) => above + index + 1);
    const scores = ranks.map((rank) => ({
      board_id: id,
      sort_key: sortKeyOf('desc', scoreAt(rank), rank),
      player_id: digestId(24, rank),
      score: scoreAt(rank),
      details: '{"ship":"red"}',
    }));
    await insert('scores', scores);
    await insert(
      'players',
      scores.map(({ player_id }, index) => ({ game: '', player_id, name: `#${ranks[index]}`, document })),
    );
    await insert('score_runs', { board_id: id, first_key: run === 0 ? '' : scores[0].sort_key, size: length });
    above += length;
  }
}

/** `scoreAt(rank)` must never rise with the rank. */
export async function fillBoard({ data, database }, name, size, scoreAt) {
  const records = await openRecords({ dataDir: data, databaseUrl: database, log: console.error });
  await records.write('', async ({ db }) => {
    // Only for this connection: the server that is measured opens its own.
    if (!database) await sql`pragma cache_size = -600000`.execute(db);
    await insertRows(db, name, size, scoreAt);
    // A board that grew by submits has planner statistics, which PostgreSQL gathers in the background.
    if (database) await sql`analyze`.execute(db);
  });
  await records.close();
}
