import { NetError, type Lobby, type LobbyCloseReason } from 'scenelink';
import { h } from './dom.js';

const TOAST_MS = 4500;
const MAX_TOASTS = 3;

/** A `NetError`'s own message is for the developer. These are for the player. */
const TROUBLES: Record<string, string> = {
  'lobby-not-found': 'No lobby has that code. It may have ended.',
  'lobby-full': 'That lobby is full.',
  'rate-limited': 'Not so fast. Try again in a moment.',
  timeout: 'There was no answer. Check your connection, and try again.',
  'host-unreachable': 'The host of that lobby is out of reach.',
  'server-unreachable': 'The server is out of reach. Check your connection, and try again.',
};

export const FAREWELLS: Partial<Record<LobbyCloseReason, string>> = {
  'owner-left': 'The host has left, and this kind of lobby ends with its host.',
  disconnected: 'You were away for too long, and lost your seat.',
  'server-lost': 'The connection is lost.',
  kicked: 'The host removed you from the lobby.',
  banned: 'The host removed you from the lobby.',
};

export function toast(text: string, { title = '', kind = 'news' as 'news' | 'trouble' | 'award' } = {}): void {
  const stack = document.getElementById('toasts')!;
  const element = h(`div.toast.${kind}`, title && h('b', title), h('span', text));
  stack.append(element);
  if (stack.children.length > MAX_TOASTS) stack.firstElementChild!.remove();
  setTimeout(() => element.remove(), TOAST_MS);
}

export function explain(error: unknown): string {
  return (error instanceof NetError && TROUBLES[error.code]) || (error as Error).message;
}

export const complain = (error: unknown): void => toast(explain(error), { kind: 'trouble' });

/** What is wrong with the connection just now, if anything. */
function troubleIn(lobby: Lobby, isHubAway: boolean): string {
  if (isHubAway) return 'Connection lost. Reconnecting…';
  const toHost =
    lobby.isOwner || lobby.topology === 'connectionless' ? undefined : lobby.connections.get(lobby.ownerId);
  return toHost && toHost.state !== 'connected' ? 'Waiting for the host…' : '';
}

/** A banner that shows while the lobby is out of reach, and toasts for who comes and goes. */
export function lobbyNotices(lobby: Lobby): HTMLElement {
  const banner = h('div.banner');
  banner.role = 'alert';
  let isHubAway = false;
  const refresh = (): void => void (banner.textContent = troubleIn(lobby, isHubAway));
  lobby.on('interrupt', () => ((isHubAway = true), refresh()));
  lobby.on('resume', () => ((isHubAway = false), refresh()));
  lobby.on('ownerchange', refresh);
  lobby.connections.on('change', refresh);
  if (lobby.topology === 'connectionless') return banner;

  lobby.on('memberjoin', ({ name }) => toast(`${name} joined`));
  lobby.on('memberleave', ({ name }) => toast(`${name} left`));
  lobby.on('ownerchange', (id) =>
    toast(lobby.isOwner ? 'You are the host now' : `${lobby.member(id)?.name} is the host now`),
  );
  return banner;
}
