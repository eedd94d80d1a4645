import * as v from 'valibot';
import { NetError } from '../../core/errors.js';
import { MAX_LABEL_LENGTH } from '../../protocol/limits.js';
import type { Definitions } from '../../protocol/records/definitions.js';
import type { Hub } from '../hub.js';
import { PlayerEdit } from './player-edit.js';
import type { RecordReader, Records, RecordWriter } from './store.js';

export const recordNameSchema = v.pipe(v.string(), v.minLength(1), v.maxLength(MAX_LABEL_LENGTH));
export const playerIdSchema = v.pipe(v.string(), v.regex(/^[\w-]{1,128}$/, 'Expected a player id'));

/** What the request handlers share. */
export class Desk {
  constructor(
    readonly hub: Hub,
    readonly records: Records,
    readonly definitions: Definitions,
  ) {}

  load(reader: RecordReader, playerId: string): Promise<PlayerEdit> {
    return PlayerEdit.load(reader, this.definitions, playerId, Math.floor(this.hub.clock.wallNow()));
  }

  /** Changes one player's record in a transaction of its own. */
  edit<Result>(
    game: string,
    playerId: string,
    work: (player: PlayerEdit, writer: RecordWriter) => Promise<Result>,
  ): Promise<Result> {
    return this.records.write(game, async (writer) => {
      await writer.lock(playerId);
      const player = await this.load(writer, playerId);
      const result = await work(player, writer);
      await player.save(writer);
      return result;
    });
  }
}

export function requirePlayer({ exists, playerId }: PlayerEdit): void {
  if (!exists) {
    throw new NetError('player-not-found', `No player has the id '${playerId}'. Use a playerId, not a member id.`);
  }
}
