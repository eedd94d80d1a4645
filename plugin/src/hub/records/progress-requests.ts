import * as v from 'valibot';
import { NetError } from '../../core/errors.js';
import { findRule } from '../../protocol/records/definitions.js';
import { MAX_BATCH_CHANGES, MAX_SYNC_BATCHES } from '../../protocol/records/limits.js';
import type { SyncReply } from '../../protocol/records/messages.js';
import { isChange, packProgress, requireRule, type Change } from '../../protocol/records/progress.js';
import { text, wholeNumber } from '../schemas.js';
import { playerIdSchema, recordNameSchema, requirePlayer, type Desk } from './desk.js';

/** The rules judge the rest, one change at a time, so that a bad one cannot block a device's queue. */
const changeSchema = v.custom<Change>(
  (input) => typeof input === 'object' && input !== null && isChange(input as Change),
  'Expected a change with a name and finite numbers',
);
const batchSchema = v.object({
  writer: text(32),
  serial: wholeNumber(0),
  changes: v.pipe(v.array(changeSchema), v.maxLength(MAX_BATCH_CHANGES)),
});
const syncSchema = v.object({
  batches: v.pipe(v.array(batchSchema), v.maxLength(MAX_SYNC_BATCHES)),
  wantRules: v.optional(v.boolean()),
});

/** Serves stats and achievements, and the batches that carry scores. */
export function serveProgress(desk: Desk): void {
  const { hub, records, definitions } = desk;

  hub.handle('progress.sync', syncSchema, ({ game, playerId, name, trusted }, { batches, wantRules }) =>
    desk.edit(game, playerId, async (player, writer): Promise<SyncReply> => {
      if (!player.exists) player.name = name;
      player.counted ||= !trusted || batches.length > 0;
      const outcomes = [];
      for (const batch of batches) outcomes.push(await player.applyBatch(writer, batch, trusted));
      const unlocked = [...player.unannounced].filter((id) => findRule(definitions, 'achievements', id));
      player.unannounced.clear();
      return {
        progress: packProgress(player.progress),
        outcomes,
        unlocked,
        definitions: wantRules ? definitions : undefined,
      };
    }),
  );

  hub.handle(
    'progress.write',
    v.object({ id: text(32), playerId: playerIdSchema, change: changeSchema }),
    async ({ game, trusted }, { id, playerId, change }) => {
      if (!trusted) throw new NetError('not-trusted', 'Only a host with the serverKey may write for a player.');
      const result = await desk.edit(game, playerId, async (player, writer) => {
        requirePlayer(player);
        return player.applyHostWrite(writer, id, change);
      });
      hub.cluster.send('progress.changed', [game, playerId]);
      return result;
    },
  );

  hub.cluster.on<[string, string]>('progress.changed', ([game, playerId]) => {
    for (const session of hub.sessions.values()) {
      if (session.playerId === playerId && session.game === game) session.push('progress.changed', null);
    }
  });

  hub.handle('progress.of', playerIdSchema, async ({ game }, playerId) => {
    const player = await records.read(game, (reader) => desk.load(reader, playerId));
    requirePlayer(player);
    return { ...packProgress(player.progress), leaderboards: [] };
  });

  hub.handle('stats.total', recordNameSchema, async ({ game }, name) => {
    requireRule(definitions, 'stats', name);
    return (await records.read(game, (reader) => reader.totals('stat', name))).get(name) ?? 0;
  });

  hub.handle('achievements.shares', v.unknown(), ({ game }) =>
    records.read(game, async (reader) => {
      const players = (await reader.totals('players', '')).get('') || 1;
      return [...(await reader.totals('achievement'))]
        .filter(([id]) => findRule(definitions, 'achievements', id))
        .map(([id, holders]) => [id, Math.min(1, holders / players)]);
    }),
  );
}
