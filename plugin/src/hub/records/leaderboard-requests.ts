import * as v from 'valibot';
import { MAX_BOARD_PAGE } from '../../protocol/records/limits.js';
import type { LeaderboardEntry } from '../../protocol/records/messages.js';
import { requireRule } from '../../protocol/records/progress.js';
import { wholeNumber } from '../schemas.js';
import { friendsOf } from '../social/friendship-store.js';
import { playerIdSchema, recordNameSchema, type Desk } from './desk.js';
import type { RecordReader } from './store.js';

const count = wholeNumber(0, MAX_BOARD_PAGE);

async function windowAround(
  reader: RecordReader,
  playerId: string,
  { board, before, after }: { board: string; before: number; after: number },
): Promise<LeaderboardEntry[]> {
  const [own] = await reader.entriesOf(board, [playerId]);
  if (!own) return [];
  const { size } = (await reader.board(board))!;
  const limit = before + 1 + after;
  return reader.page(board, Math.max(0, Math.min(own.rank - 1 - before, size - limit)), limit);
}

/** Serves the reading of leaderboards. Scores arrive with a player's batches. */
export function serveLeaderboards({ hub, records, definitions }: Desk): void {
  const board = recordNameSchema;

  function read<Result>(game: string, name: string, work: (reader: RecordReader) => Promise<Result>): Promise<Result> {
    requireRule(definitions, 'leaderboards', name);
    return records.read(game, work);
  }

  hub.handle('leaderboards.top', v.object({ board, offset: wholeNumber(0), limit: count }), ({ game }, args) =>
    read(game, args.board, (reader) => reader.page(args.board, args.offset, args.limit)),
  );
  hub.handle('leaderboards.around', v.object({ board, before: count, after: count }), ({ game, playerId }, args) =>
    read(game, args.board, (reader) => windowAround(reader, playerId, args)),
  );
  hub.handle(
    'leaderboards.of',
    v.object({ board, playerIds: v.pipe(v.array(playerIdSchema), v.maxLength(MAX_BOARD_PAGE)) }),
    ({ game }, args) => read(game, args.board, (reader) => reader.entriesOf(args.board, args.playerIds)),
  );
  hub.handle('leaderboards.friends', v.object({ board }), async ({ game, playerId }, args) => {
    const circle = [playerId, ...(await friendsOf(records.friendships, game, playerId))];
    return read(game, args.board, (reader) => reader.entriesOf(args.board, circle));
  });
  hub.handle('leaderboards.count', v.object({ board }), ({ game }, args) =>
    read(game, args.board, async (reader) => (await reader.board(args.board))?.size ?? 0),
  );
}
