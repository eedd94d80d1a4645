import type { Lobby } from 'scenelink';

declare const lobby: Lobby;
declare function handle(from: string, data: Uint8Array): void;
declare function playEmote(memberId: string, emote: string): void;
declare function takeFromChest(chest: string): string[];
declare function showBanner(text: string): void;

// #region bytes
lobby.p2p.on('packet', ({ from, data }) => handle(from, data));

lobby.p2p.send(lobby.id, Uint8Array.of(1, 2, 3)); // the lobby's id stands for its owner
lobby.p2p.broadcast(Uint8Array.of(4), { channel: 7, reliability: 'unreliable' });
// #endregion

// #region topics
const emotes = lobby.p2p.topic<{ emote: string }>('emote');
emotes.on('message', ({ emote }, from) => playEmote(from, emote));
emotes.broadcast({ emote: 'wave' });

const loot = lobby.p2p.topic<{ chest: string }, string[]>('loot');
loot.handle(({ chest }) => takeFromChest(chest));
const items = await loot.request(lobby.id, { chest: 'cellar' }, { timeoutMs: 2000 });
// #endregion
showBanner(items.join());

// #region connections
lobby.connections.on('interrupt', ({ memberId }) => showBanner(`Waiting for ${lobby.member(memberId)?.name}`));
lobby.connections.on('open', (_, how) => how === 'reconnected' && showBanner(''));
// #endregion
