import type { CreateOptions, Lobby, LobbyMessage } from 'scenelink';
import { SEAT_COLOURS } from '../view/palette.js';
import { coloured, form, h, set } from './dom.js';
import { page, type Menu } from './menu.js';
import { complain, explain, FAREWELLS, lobbyNotices } from './notices.js';

const MAX_LENGTH = 240;

/** Chat needs no links between players, so the lounge can be large. */
const LOUNGE: CreateOptions = { topology: 'connectionless', maxMembers: 100, data: { mode: 'lounge' } };

function line({ from, name, data }: LobbyMessage): HTMLElement {
  const colour = SEAT_COLOURS[(from.charCodeAt(0) + from.charCodeAt(1)) % SEAT_COLOURS.length];
  return h('li', coloured(h('b', name), colour), ' ', h('span', typeof data === 'string' && data.slice(0, MAX_LENGTH)));
}

export function loungeScreen(menu: Menu): HTMLElement {
  const present = h('p.hint.name', 'Connecting…');
  const log = set(h('ul.chat.tall'), { role: 'log' });
  const text = set(h('input'), { name: 'message', placeholder: 'Say something', ariaLabel: 'Message' });
  set(text, { maxLength: MAX_LENGTH, autocomplete: 'off', disabled: true });
  let lounge: Lobby | undefined;

  function send(): void {
    const message = text.value.trim();
    if (!message) return;
    text.value = '';
    lounge?.sendMessage(message).catch((error) => {
      text.value ||= message;
      complain(error);
    });
  }

  function open(lobby: Lobby): void {
    if (!screen.isConnected) return void lobby.leave();
    lounge = lobby;
    const showMembers = (): void => {
      present.textContent = `${lobby.members.length} here: ${lobby.members.map(({ name }) => name).join(', ')}`;
    };
    const showMessages = (): void => {
      log.replaceChildren(...lobby.messages.map(line));
      log.scrollTop = log.scrollHeight;
    };
    for (const event of ['memberjoin', 'memberleave', 'memberchange'] as const) lobby.on(event, showMembers);
    lobby.on('message', showMessages);
    lobby.on('close', (reason) => {
      present.textContent = FAREWELLS[reason] ?? '';
      text.disabled = true;
    });
    showMembers();
    showMessages();
    screen.append(lobbyNotices(lobby));
    set(text, { disabled: false }).focus();
  }

  function leave(): void {
    void lounge?.leave();
    menu.showHome();
  }

  const screen = page('Lounge', leave, present, log, form(send, h('div.row', text, h('button', 'Send'))));
  menu.net.lobbies.joinOrCreate('lounge', LOUNGE).then(open, (error) => (present.textContent = explain(error)));
  return screen;
}
