import { createNet } from 'scenelink';
import { createWorld, netError, record } from '../support/players.js';

describe('codes as people give them', () => {
  const halves = (code, joint) => code.slice(0, 4) + joint + code.slice(4);
  test.each([
    ['in lower case', ({ code }) => code.toLowerCase()],
    ['with spaces', ({ code }) => ` ${halves(code, ' ')}\n`],
    ['with a dash', ({ code }) => halves(code, '-')],
    ["with a phone's long dash and quotes", ({ code }) => `“${halves(code, '–')}”`],
    ['with an invisible space', ({ code }) => `\u200b${code}\u00a0`],
    ['with letters for digits', ({ code }) => code.replaceAll('0', 'O').replaceAll('1', 'l')],
    [
      'in full-width letters',
      ({ code }) => [...code].map((c) => String.fromCharCode(c.charCodeAt(0) + 0xfee0)).join(''),
    ],
    ['in a query', ({ code }) => `https://example.com/starship/?utm=abcdefgh&lobby=${code.toLowerCase()}&x=12345678`],
    ['in a fragment', ({ code }) => `http://192.168.1.20:2567/starship/index.html#${code}`],
    ['in a path', ({ code }) => `https://example.com/starship/${code}/`],
    ['as an id in a link', ({ id }) => `example.com/?g=${id}`],
    ['in a link that ends a sentence', ({ code }) => `https://example.com/?join=${code}.`],
  ])('%s', async (_, spell) => {
    const { gather, join } = createWorld({ seed: 3 });
    const [{ lobby }] = await gather(1);
    expect((await join({ code: spell(lobby) })).lobby.id).toBe(lobby.id);
  });

  test.each(['', 'nope', 'https://example.com/', 'x'.repeat(100_000)])(
    'text that holds no code is not found',
    async (code) => {
      await expect(createWorld().join({ code })).rejects.toEqual(netError('lobby-not-found'));
    },
  );
});

test('a server that is down is named, and the same Net works once it is up', async () => {
  const { network, player } = createWorld();
  const { net } = player();
  network.stopServer();
  await expect(network.run(net.lobbies.create())).rejects.toEqual(netError('server-unreachable'));
  network.startServer();
  expect((await network.run(net.lobbies.create())).isOwner).toBe(true);
  expect([net.isConnected, net.playerId.length > 0]).toEqual([true, true]);
});

test.each([
  [{ topology: 'ring' }, 'invalid-argument', 'topology'],
  [{ maxMembers: 251 }, 'invalid-argument', 'maxMembers'],
  [{ maxMembers: NaN }, 'invalid-argument', 'NaN'],
  [{ maxPlayers: 4 }, 'invalid-argument', 'maxPlayers'],
  [{ data: { when: new Date() } }, 'invalid-argument', 'Date'],
  [{ data: { text: 'x'.repeat(70_000) } }, 'too-large', '65536'],
])('create(%#) is refused with its cause, and leaves no lobby', async (options, code, cause) => {
  const { network, player } = createWorld();
  const { lobbies } = player().net;
  const error = await network.run(lobbies.create(options)).catch((thrown) => thrown);
  expect([error.code, error.message]).toEqual([code, expect.stringContaining(cause)]);
  expect(await network.run(lobbies.list())).toEqual([]);
});

test('wrong options of createNet are refused at once', () => {
  for (const options of [{ transport: () => {} }, { relay: 'always' }, { version: 2 }, { logLevel: 'loud' }, null]) {
    expect(() => createNet(options)).toThrow(netError('invalid-argument'));
  }
});

test('without a transport, lobbies say what they need', async () => {
  const net = createNet();
  await expect(net.lobbies.create()).rejects.toEqual(netError('unsupported'));
  await net.close();
});

test('joining twice gives the one lobby, also when both calls are on their way', async () => {
  const { network, gather, player } = createWorld();
  const [owner] = await gather(1);
  const { lobbies } = player().net;
  const [first, second] = await network.run(
    Promise.all([lobbies.join(owner.lobby.id), lobbies.join(owner.lobby.code)]),
  );
  const named = await network.run(Promise.all([lobbies.joinOrCreate('é'), lobbies.joinOrCreate('e\u0301')]));
  expect(second).toBe(first);
  expect(named[1]).toBe(named[0]);
  expect([lobbies.joined.length, owner.lobby.members.length]).toEqual([2, 2]);
});

test('one player sits in many lobbies at once, and their packets stay apart', async () => {
  const { network, player, until } = createWorld();
  const [host, guest] = [player(), player()];
  const hosted = await network.run(Promise.all(Array.from({ length: 40 }, () => host.net.lobbies.create())));
  const joined = await network.run(Promise.all(hosted.map(({ id }) => guest.net.lobbies.join(id))));
  joined.forEach((lobby, index) => lobby.p2p.broadcast(Uint8Array.of(index)));
  await until(() => hosted.every(({ p2p }) => p2p.available() === 1));
  expect(hosted.map(({ p2p }) => p2p.read().data[0])).toEqual(hosted.map((_, index) => index));
});

test('two tabs of one browser are two members and one player', async () => {
  const { network, gather, join } = createWorld();
  const [first] = await gather(1);
  const { lobby } = await join(first.lobby, { transport: network.newTab(first.transport) });
  expect(new Set(lobby.members.map(({ id }) => id)).size).toBe(2);
  expect(lobby.members.map(({ playerId }) => playerId)).toEqual([first.net.playerId, first.net.playerId]);
});

test('games and versions never meet', async () => {
  const { network, player } = createWorld();
  const lobby = await network.run(player({ game: 'a', version: '1' }).net.lobbies.joinOrCreate('hello'));
  for (const options of [{ game: 'b', version: '1' }, { game: 'a', version: '2' }, {}]) {
    const { lobbies } = player(options).net;
    expect(await network.run(lobbies.list())).toEqual([]);
    await expect(network.run(lobbies.join(lobby.id))).rejects.toEqual(netError('lobby-not-found'));
    expect((await network.run(lobbies.joinOrCreate('hello'))).id).not.toBe(lobby.id);
  }
});

test('the joinable flag, the password and the size can be changed', async () => {
  const { network, gather, join } = createWorld();
  const [{ lobby }] = await gather(2);
  await network.run(lobby.setJoinable(false));
  await expect(join(lobby)).rejects.toEqual(netError('lobby-not-joinable'));
  await network.run(Promise.all([lobby.setJoinable(true), lobby.setPassword('café')]));
  await expect(join(lobby)).rejects.toEqual(netError('wrong-password'));
  await join(lobby, { join: { password: 'cafe\u0301' } });
  await expect(network.run(lobby.setMaxMembers(2))).rejects.toEqual(netError('invalid-argument'));
  await network.run(Promise.all([lobby.setMaxMembers(3), lobby.setPassword(null)]));
  await expect(join(lobby)).rejects.toEqual(netError('lobby-full'));
  expect([lobby.maxMembers, lobby.hasPassword, lobby.joinable]).toEqual([3, false, true]);
});

test('a ban covers the player in any tab, until it is lifted', async () => {
  const { network, gather, join } = createWorld();
  const [owner, guest] = await gather(2);
  const otherTab = await join(owner.lobby, { transport: network.newTab(guest.transport) });
  await network.run(owner.lobby.ban(guest.id));
  await expect(join(owner.lobby, { transport: network.newTab(guest.transport) })).rejects.toEqual(netError('banned'));
  expect([guest.lobby.closeReason, otherTab.lobby.closeReason]).toEqual(['banned', 'banned']);
  await network.run(owner.lobby.unban(owner.lobby.bans[0]));
  expect((await join(owner.lobby, guest)).lobby.members).toHaveLength(2);
});

test("the hub refuses a member every call that is the owner's", async () => {
  const { network, gather } = createWorld();
  const [owner, { lobby, id }] = await gather(2);
  const events = record(owner.lobby, 'datachange', 'settingschange', 'statechange', 'ownerchange', 'close');
  const calls = {
    setData: { a: 1 },
    setState: 1,
    setVisibility: 'private',
    setJoinable: false,
    setPassword: 'x',
    setMaxMembers: 9,
  };
  for (const [call, value] of Object.entries({
    ...calls,
    kick: owner.id,
    ban: owner.id,
    unban: 'x',
    transferOwnership: id,
  })) {
    await expect(network.run(lobby[call](value))).rejects.toEqual(netError('not-owner'));
  }
  expect(events).toEqual([]);
});

test('guessing codes is soon refused, even when the guess is right', async () => {
  const { network, gather, player } = createWorld();
  const [owner] = await gather(1, { visibility: 'private' });
  const { lobbies } = player().net;
  const guesses = Array.from({ length: 210 }, (_, index) => String(index).padStart(8, '0'));
  const results = await network.run(
    Promise.allSettled([...guesses, owner.lobby.code].map((code) => lobbies.join(code))),
  );
  expect(results.filter(({ reason }) => reason.code === 'lobby-not-found')).toHaveLength(200);
  expect(results.at(-1).reason).toEqual(netError('rate-limited'));
});

test('closing a Net leaves its lobbies, and later calls say so', async () => {
  const { network, gather, until } = createWorld();
  const [owner, guest] = await gather(2);
  const events = record(owner.lobby, 'memberleave');
  await network.run(guest.net.close());
  await until(() => events.length > 0, 200);
  expect(events).toEqual([['memberleave', expect.objectContaining({ id: guest.id }), 'left']]);
  await expect(guest.net.lobbies.create()).rejects.toEqual(netError('closed'));
  await expect(guest.lobby.sendMessage('hi')).rejects.toEqual(netError('closed'));
  expect(() => guest.lobby.p2p.broadcast(Uint8Array.of(1))).toThrow(netError('closed'));
});
