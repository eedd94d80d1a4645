import { describeError } from '../../core/errors.js';
import type { Session } from '../session.js';
import type { NameLookup } from '../social/index.js';
import type { Desk } from './desk.js';

/** Records each player who says hello, under their latest name. Returns the way to look names up. */
export function keepRegister(desk: Desk): NameLookup {
  const { hub, records } = desk;
  /** By player id: the last write that is under way. Writes for one player go in turn, so the latest name wins. */
  const writing = new Map<string, Promise<void>>();

  function enrol({ game, playerId, name, trusted }: Session): void {
    const write = (writing.get(playerId) ?? Promise.resolve())
      .then(() =>
        desk.edit(game, playerId, async (player) => {
          player.name = name;
          player.counted ||= !trusted;
        }),
      )
      .catch((error) => hub.runtime.log('debug', `A player's name was not stored: ${describeError(error)}`))
      .then(() => void (writing.get(playerId) === write && writing.delete(playerId)));
    writing.set(playerId, write);
  }

  hub.on('sessionopen', enrol);
  hub.on('identitychange', enrol);
  return async (game, playerIds) => {
    await Promise.all(playerIds.map((id) => writing.get(id)));
    return records.read(game, (reader) => reader.names(playerIds));
  };
}
