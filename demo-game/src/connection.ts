import type { Definitions, Lobby, NetOptions } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';
import { peerjs, type PeerjsOptions } from 'scenelink/peerjs';
import server from '../server.json';

// Filled in by build.js, so that each build runs only its own transport.
declare const IS_STATIC: boolean;
declare const PEERJS_OPTIONS: PeerjsOptions;

/** Without a server there is no list of lobbies, and a leaderboard holds this player alone. */
export const HAS_SERVER = !IS_STATIC;

/** The same for both pages, so they share players and lobbies. */
export const NET_OPTIONS: NetOptions = {
  game: 'startail',
  version: '1',
  transport: IS_STATIC ? peerjs(PEERJS_OPTIONS) : hybrid({ url: new URL('.', location.href).href }),
  definitions: server.definitions as Definitions,
};

export const query = (name: string): string | null => new URLSearchParams(location.search).get(name);

/** A link to the page on which a lobby is played. */
export function linkTo({ code, data }: Pick<Lobby, 'code' | 'data'>): string {
  return new URL(`${data.mode === 'moon' ? 'babylon.html' : '.'}?lobby=${code}`, location.href).href;
}

/** Keeps the lobby in the address bar, so that the address can be shared and a reload comes back. */
export function showInAddress(lobby: Lobby | null): void {
  const url = new URL(location.href);
  if (lobby) url.searchParams.set('lobby', lobby.code);
  else url.searchParams.delete('lobby');
  history.replaceState(null, '', url);
}
