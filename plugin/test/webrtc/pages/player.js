// A small game on the public API. Its settings come in the URL, so that they outlast a reload.
import { createNet } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';
import { peerjs } from 'scenelink/peerjs';

const { transport, options, relay } = JSON.parse(new URLSearchParams(location.search).get('settings'));
const net = createNet({ transport: { hybrid, peerjs }[transport](options), relay, logLevel: 'debug' });

/** The lobby's events, as lists of the name and what came with it. */
const events = [];
/** The numbers that came in packets, by sender. */
const received = {};
const errors = [];
let sent = 0;
let streaming;

function play(lobby) {
  window.lobby = lobby;
  lobby.on('memberjoin', ({ id }) => events.push(['memberjoin', id]));
  lobby.on('memberleave', ({ id }, reason) => events.push(['memberleave', id, reason]));
  lobby.on('ownerchange', (id) => events.push(['ownerchange', id]));
  lobby.on('close', (reason) => events.push(['close', reason]));
  lobby.p2p.on('packet', ({ from, data }) => (received[from] ??= []).push(Number(new TextDecoder().decode(data))));
  window.ship = lobby.sync.define('ship', () => ({ x: 0, y: 0, rotation: 0 })).spawn().object;
  return lobby.code;
}

function send(count, reliability = 'reliable') {
  while (count-- > 0) window.lobby.p2p.broadcast(new TextEncoder().encode(sent++), { reliability });
  return sent;
}

net.on('error', ({ code }) => errors.push(code));
requestAnimationFrame(function frame() {
  requestAnimationFrame(frame);
  net.update();
});

Object.assign(window, {
  net,
  events,
  received,
  errors,
  send,
  create: (lobbyOptions) => net.lobbies.create(lobbyOptions).then(play),
  join: (code) => net.lobbies.join(code).then(play),
  startStream: () => void (streaming = setInterval(() => send(1), 20)),
  stopStream: () => (clearInterval(streaming), sent),
  routes: () => window.lobby.connections.all.map(({ route }) => route),
  ships: () =>
    [...window.lobby.sync.entities.values()].map(({ ownerId, object }) => ({ ownerId, x: Math.round(object.x) })),
});
