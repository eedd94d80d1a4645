import type { Hub } from '../hub.js';
import type { NameLookup } from './rosters.js';

interface Question {
  readonly id: number;
  readonly game: string;
  readonly playerId: string;
}

const ANSWER_MS = 3000;

/**
 * Says whether a game has a player. A new player is stored just after being greeted, and only their own process
 * can wait for that, so the other processes are asked before the answer is no.
 */
export function createPlayerFinder(
  { cluster, clock }: Hub,
  namesOf: NameLookup,
): (game: string, playerId: string) => Promise<boolean> {
  const isStored = async (game: string, playerId: string): Promise<boolean> =>
    (await namesOf(game, [playerId])).has(playerId);
  const open = new Map<number, (from: string) => void>();
  let lastId = 0;

  cluster.on<Question>('await-player', ({ id, game, playerId }, from) => {
    const answer = (): void => cluster.send('player-awaited', id, from);
    isStored(game, playerId).then(answer, answer);
  });
  cluster.on<number>('player-awaited', (id, from) => open.get(id)?.(from));

  return async (game, playerId) => {
    if (await isStored(game, playerId)) return true;
    const awaited = new Set(cluster.openProcesses());
    if (awaited.size === 0) return false;
    const id = ++lastId;
    await new Promise<void>((resolve) => {
      const cancel = clock.after(ANSWER_MS, resolve);
      open.set(id, (from) => {
        if (!awaited.delete(from) || awaited.size > 0) return;
        cancel();
        resolve();
      });
      for (const address of [...awaited]) cluster.send('await-player', { id, game, playerId }, address);
    });
    open.delete(id);
    return isStored(game, playerId);
  };
}
