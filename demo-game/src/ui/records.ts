import type { Achievement, LeaderboardEntry } from 'scenelink';
import type { PhaserNet } from 'scenelink/phaser';
import { HAS_SERVER } from '../connection.js';
import { h } from './dom.js';
import { page, type Menu } from './menu.js';
import { explain } from './notices.js';

function achievementRow({ title, description, unlocked, progress, goal }: Achievement): HTMLElement {
  return h(
    unlocked ? 'li.unlocked' : 'li',
    h('span.medal', '★'),
    h('div.grow', h('b', title), h('p.hint', description)),
    !unlocked && goal > 1 && h('span.hint', `${progress}/${goal}`),
  );
}

/** The top ten, and below them the player if they are further down. */
async function leaderboardRows(net: PhaserNet): Promise<HTMLElement[]> {
  const top = await net.leaderboards.top('best', { limit: 10 });
  const own = (await net.leaderboards.of('best', [net.playerId])).filter(({ rank }) => rank > (top.at(-1)?.rank ?? 0));
  const row = ({ playerId, rank, name, score }: LeaderboardEntry): HTMLElement =>
    h(playerId === net.playerId ? 'li.own' : 'li', h('span.rank', rank), h('span.name.grow', name), h('b', score));
  return top.length > 0 ? [...top, ...own].map(row) : [h('li.empty', 'No scores yet. Finish a match to set one.')];
}

export function recordsScreen(menu: Menu): HTMLElement {
  const { net } = menu;
  const board = h('ol.list.leaderboard', h('li.empty', 'Loading…'));
  void leaderboardRows(net)
    .catch((error) => [h('li.empty', explain(error))])
    .then((rows) => board.replaceChildren(...rows));
  const stats = Object.entries(net.stats.all()).map(([name, value]) => h('div', h('b', value), h('small', name)));
  return page(
    'Records',
    () => menu.showHome(),
    h('div.stats', ...stats),
    h(
      'div.options',
      h('div', h('small', HAS_SERVER ? 'Best match scores' : 'Best score on this device'), board),
      h('div', h('small', 'Achievements'), h('ul.list', ...net.achievements.list().map(achievementRow))),
    ),
  );
}
