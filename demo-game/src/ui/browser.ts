import type { LobbyInfo } from 'scenelink';
import { linkTo } from '../connection.js';
import { readSettings, TOPOLOGY_NAMES } from '../rules/settings.js';
import { button, h, set, watch } from './dom.js';
import { page, type Menu } from './menu.js';
import { explain } from './notices.js';

const REFRESH_MS = 2000;

function lobbyRow(menu: Menu, info: LobbyInfo): HTMLElement {
  const { title, rounds } = readSettings(info.data);
  const isArena = info.data.mode === 'arena';
  const join = (): unknown => (isArena ? menu.enter(menu.net.lobbies.join(info.id)) : location.assign(linkTo(info)));
  const game = isArena ? (rounds > 1 ? `Best of ${rounds}` : 'One round') : '3D';
  return h(
    'li',
    h('div.grow', h('b.name', title), h('p.hint', `${game} · ${TOPOLOGY_NAMES[info.topology]}`)),
    h('span', `${info.memberCount}/${info.maxMembers}`),
    set(button(info.freeSeats > 0 ? 'Join' : 'Full', join), { disabled: info.freeSeats === 0 }),
  );
}

export function browserScreen(menu: Menu): HTMLElement {
  const list = h('ul.list.tall', h('li.empty', 'Looking…'));
  let found: LobbyInfo[] | string = [];
  const draw = watch(
    () => (found.length > 0 ? found : 'Nobody is playing just now. Start a quick match, and it will show here.'),
    (shown) =>
      list.replaceChildren(
        ...(typeof shown === 'string' ? [h('li.empty', shown)] : shown.map((info) => lobbyRow(menu, info))),
      ),
  );

  async function refresh(): Promise<void> {
    found = await menu.net.lobbies.list({ filters: [{ key: 'mode', op: '!=', value: 'lounge' }] }).catch(explain);
    draw();
    setTimeout(() => list.isConnected && refresh(), REFRESH_MS);
  }
  void refresh();
  return page('Open lobbies', () => menu.showHome(), list);
}
