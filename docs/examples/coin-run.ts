// #region definitions
import { createNet, type Definitions, type Net, type Transport } from 'scenelink';

export const definitions: Definitions = {
  stats: { coins: { type: 'int', incrementOnly: true, maxChange: 100 } },
  achievements: {
    rich: { title: 'Pockets full', stat: 'coins', goal: 50 },
    flawless: { title: 'Not a scratch', hidden: true },
  },
  leaderboards: { fastest: { order: 'asc', display: 'milliseconds', min: 5000 } },
};
// #endregion

// #region start
export function start(name: string, toast: (text: string) => void, transport?: Transport): Net {
  const net = createNet({ name, definitions, transport });
  net.achievements.on('unlock', ({ title }) => toast(`Unlocked: ${title}`));
  // Fetches what the player did on other devices. The game does not wait for it, nor mind if it fails.
  net.stats.flush().catch(() => {});
  return net;
}
// #endregion

// #region finish
export async function finishRun(net: Net, run: { coins: number; hits: number; ms: number }): Promise<string> {
  net.stats.add('coins', run.coins);
  if (run.hits === 0) net.achievements.unlock('flawless');

  const { improved, rank } = await net.leaderboards.submit('fastest', run.ms);
  if (rank === null) return 'Your time will be sent when you are back online.';
  return improved ? `A new best! You are number ${rank}.` : `You are still number ${rank}.`;
}
// #endregion

// #region trophies
export function trophyLines(net: Net): string[] {
  return net.achievements
    .list()
    .map(({ title, unlocked, progress, goal }) => `${title}: ${unlocked ? 'done' : `${progress}/${goal}`}`);
}
// #endregion

// #region board
export async function boardLines({ leaderboards, playerId }: Net): Promise<string[]> {
  const near = await leaderboards.around('fastest', { before: 2, after: 2 });
  const entries = near.length > 0 ? near : await leaderboards.top('fastest', { limit: 5 });
  return entries.map((entry) => {
    const name = entry.playerId === playerId ? 'You' : entry.name;
    return `${entry.rank}. ${name} ${leaderboards.format('fastest', entry.score)}`;
  });
}
// #endregion
