import { TransformNode } from '@babylonjs/core/Meshes/transformNode.js';
import { jest } from '@jest/globals';
import { createNet } from 'scenelink';
import { netError, record } from '../support/players.js';
import { useBabylonWorld } from './babylon-world.js';

// Both engines give their scenes this same view. Babylon is the one that runs in Node.
const world = useBabylonWorld();
const bytes = (...values) => Uint8Array.from(values);
const defineNodes = ({ scene }, sync, options) => sync.define('node', () => new TransformNode('node', scene), options);

test('a scene has every public member of Net but update', () => {
  const { net } = world.open();
  const inherited = Object.getOwnPropertyNames(Object.getPrototypeOf(net.shared));
  const missing = [...Object.keys(net.shared), ...inherited].filter((name) => !(name in net));
  const internal = ['subscriptions', 'reportListenerError', 'core', 'closeServices', 'closing'];
  expect(missing.filter((name) => !internal.includes(name))).toEqual(['update']);
  net.logLevel = 'silent';
  expect([net.id, net.shared.logLevel]).toEqual([net.shared.id, 'silent']);
});

test('every listener added through a scene goes with it, and the lobby stays', async () => {
  const [first, other] = await world.gather(2);
  const { shared } = first.net;
  const heard = [];
  const listen = ({ net }, label) => {
    const note = (what) => () => void heard.push(`${label} ${what}`);
    net.lobbies.on('join', note('join'));
    net.lobby.on('message', note('message'));
    net.lobbies.joined[0].on('memberjoin', note('memberjoin'));
    net.lobby.connections.on('open', note('open'));
    net.p2p.on('packet', note('packet'));
    net.lobby.p2p.topic('chat').on('message', note('topic'));
    net.p2p.topic('ask').handle(note('request'));
    net.stats.once('change', note('stat'));
    net.sync.on('tick', () => heard.includes(`${label} tick`) || note('tick')());
  };
  listen(first, 'old');
  first.scene.dispose();
  const second = world.open(shared);
  listen(second, 'new');

  other.net.p2p.broadcast(bytes(1));
  other.net.p2p.topic('chat').broadcast('hello');
  second.net.stats.add('kills', 1);
  await world.run(other.net.p2p.topic('ask').request(shared.id, null));
  await world.run(other.net.lobby.sendMessage('hello'));
  await world.run(world.player().net.lobbies.joinOrCreate('match'));
  await world.run(shared.lobbies.create({ topology: 'connectionless' }));
  const all = ['join', 'memberjoin', 'message', 'open', 'packet', 'request', 'stat', 'tick', 'topic'];
  expect(heard.sort()).toEqual(all.map((what) => `new ${what}`));
});

test('off, once and the function that on returns remove a listener', async () => {
  const [{ net }, other] = await world.gather(2);
  const [removed, stopped, once, always] = Array.from({ length: 4 }, () => jest.fn());
  for (const listener of [removed, always]) net.p2p.on('packet', listener);
  net.p2p.off('packet', removed);
  net.lobby.p2p.on('packet', stopped)();
  net.p2p.once('packet', once);
  for (const value of [1, 2]) other.net.p2p.broadcast(bytes(value));
  await world.play(300);
  expect([removed, stopped, once, always].map(({ mock }) => mock.calls.length)).toEqual([0, 0, 1, 2]);
  expect(() => net.p2p.on('packet')).toThrow(netError('invalid-argument'));
});

test('off finds a listener by either way to the same packets or topic', async () => {
  const [{ net }, other] = await world.gather(2);
  const listener = jest.fn();
  net.p2p.on('packet', listener);
  net.lobby.p2p.off('packet', listener);
  net.lobby.p2p.topic('chat').on('message', listener);
  net.p2p.topic('chat').off('message', listener);
  other.net.p2p.broadcast(bytes(1));
  other.net.p2p.topic('chat').broadcast('hello');
  await world.play(300);
  expect(listener).not.toHaveBeenCalled();
  expect(net.p2p.available()).toBe(1);
});

test('packets that come between two scenes wait for the second', async () => {
  const [first, other] = await world.gather(2);
  first.net.p2p.on('packet', () => {});
  first.scene.dispose();
  other.net.p2p.broadcast(bytes(7));
  await world.play(300);
  const events = record(world.open(first.net.shared).net.p2p, 'packet');
  await world.play(20);
  expect(events).toMatchObject([['packet', { data: bytes(7) }]]);
});

test('before a lobby, polling finds nothing and sending names the cause', () => {
  const { net } = world.open();
  expect([net.lobby, net.p2p.available(), net.p2p.read()]).toEqual([null, 0, undefined]);
  expect(() => net.p2p.broadcast(bytes(1))).toThrow(netError('no-lobby'));
  expect(() => net.p2p.topic('chat').broadcast('hello')).toThrow(netError('no-lobby'));
  return expect(net.p2p.topic('chat').request('nobody', 1)).rejects.toEqual(netError('no-lobby'));
});

test("the scene's lobby is the last joined that carries packets, unless it picks one", async () => {
  const { net } = world.open();
  const changes = [];
  net.onLobbyChangedObservable.add((lobby) => changes.push(lobby?.id));
  const first = await world.run(net.lobbies.create());
  const second = await world.run(net.lobbies.create());
  await world.run(net.lobbies.create({ topology: 'connectionless' }));
  expect(net.lobby).toBe(second);
  net.useLobby(first);
  const third = await world.run(net.lobbies.create());
  expect(net.lobby).toBe(first);
  await world.run(first.leave());
  expect(() => net.useLobby(first)).toThrow(netError('invalid-argument'));
  await world.run(net.close());
  expect(changes.slice(0, 4)).toEqual([first.id, second.id, first.id, third.id]);
  expect(net.lobby).toBeNull();
});

test('kinds, listeners and handlers from before a join follow the scene from lobby to lobby', async () => {
  const player = world.open();
  const nodes = defineNodes(player, player.net.sync);
  const despawns = record(nodes, 'despawn');
  const heard = record(player.net.p2p.topic('chat'), 'message');
  player.net.p2p.topic('double').handle((value) => value * 2);
  for (const name of ['first', 'second']) {
    const other = world.open();
    await world.run(other.net.lobbies.joinOrCreate(name));
    const { id } = defineNodes(other, other.net.sync).spawn();
    const lobby = await world.run(player.net.lobbies.joinOrCreate(name));
    other.net.p2p.topic('chat').broadcast(name);
    expect(await world.run(other.net.p2p.topic('double').request(player.net.id, 21))).toBe(42);
    expect([...nodes.entities.keys()]).toEqual([id]);
    await world.run(lobby.leave());
    expect(player.scene.transformNodes).toEqual([]);
  }
  expect(heard.map(([, text]) => text)).toEqual(['first', 'second']);
  expect(despawns.map(([, , reason]) => reason)).toEqual(['closed', 'closed']);
});

test("a kind defined on a lobby's own sync is the scene's too, so the next scene can define it again", async () => {
  const [first, other] = await world.gather(2);
  const seen = defineNodes(other, other.net.sync);
  defineNodes(first, first.net.lobby.sync).spawn().object.position.z = 3;
  await world.play(500);
  expect(other.scene.transformNodes[0].position.z).toBe(3);
  first.scene.dispose();
  const second = world.open(first.net.shared);
  const { id } = defineNodes(second, second.net.lobby.sync).spawn();
  await world.play(500);
  expect([...seen.entities.keys()]).toEqual([id]);
});

test('an await does not carry on in a scene that has ended, and its request still completes', async () => {
  const { scene, net } = world.open();
  const errors = record(net.shared, 'error');
  const carriedOn = jest.fn();
  net.lobbies.create().then(carriedOn, carriedOn);
  net.lobbies.join('22222222').then(carriedOn, carriedOn);
  scene.dispose();
  await world.play(1000);
  expect(carriedOn).not.toHaveBeenCalled();
  expect(errors).toEqual([['error', netError('lobby-not-found')]]);
  await world.run(net.lobby.leave());
  expect(net.shared.lobbies.joined).toEqual([]);
});

test('a lobby that is passed on to the next scene works there, and its listeners go with that scene', async () => {
  const [menu, other] = await world.gather(2);
  const { lobby, shared } = menu.net;
  menu.scene.dispose();
  const match = world.open(shared);
  const messages = record(lobby, 'message');
  match.net.useLobby(lobby);
  await world.run(lobby.sendMessage('first'));
  match.scene.dispose();
  await world.run(other.net.lobby.sendMessage('second'));
  expect(messages).toMatchObject([['message', { data: 'first' }]]);
});

test("the services take a scene's view of a lobby", async () => {
  const [{ net }, other] = await world.gather(2);
  const matches = record(other.net.matchmaking, 'match');
  const match = await world.run(net.matchmaking.findMatch({ profile: 'duel', party: net.lobby }));
  await world.play(1000);
  expect(net.lobby).toBe(match);
  expect(matches[0][1]).toBe(other.net.lobby);
  expect(other.net.lobby.id).toBe(match.id);
});

test('a listener that throws is reported, and the others still run', async () => {
  const [{ net }, other] = await world.gather(2);
  net.p2p.on('packet', async () => Promise.reject(new Error('bug')));
  const events = record(net.p2p, 'packet');
  other.net.p2p.broadcast(bytes(1));
  await world.play(300);
  expect(events).toHaveLength(1);
  expect(world.errors.splice(0)).toEqual([netError('listener-threw')]);
});

test.each([
  ['leaves and ends its scene at once', (host) => (host.net.lobby.leave(), host.scene.dispose())],
  ['disposes of the scene that has the connection', (host) => host.scene.dispose()],
])("the host's entities go on when it %s", async (_how, quit) => {
  const host = world.open({ transport: world.network.transport() });
  const guest = world.open(createNet({ transport: world.network.transport() }));
  for (const { net } of [host, guest]) await world.run(net.lobbies.joinOrCreate('match'));
  const [mine, theirs] = [host, guest].map((player) => defineNodes(player, player.net.sync, { authority: 'host' }));
  const { id } = mine.spawn();
  await world.play(500);
  quit(host);
  await world.play(1500);
  expect(guest.net.lobby.members).toHaveLength(1);
  expect(theirs.entities.get(id)?.isMine).toBe(true);
});
