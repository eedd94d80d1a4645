import { createWorld, netError } from '../support/players.js';

function cut(network, left, right, how = 'disconnect') {
  for (const a of left) for (const b of right) network[how](a.id, b.id);
}

test('what needs a server says so, and names a transport that has one', async () => {
  const { network, gather } = createWorld({ like: 'peerjs' });
  const [{ net, lobby }] = await gather(1);
  for (const call of [() => net.lobbies.list(), () => net.friends.list(), () => lobby.setVisibility('friends')]) {
    await expect(network.run(call())).rejects.toMatchObject({
      code: 'unsupported',
      message: expect.stringContaining('hybrid'),
    });
  }
});

test('after a short partition the smaller side rejoins the larger, and no packet is lost', async () => {
  const { network, gather, until } = createWorld({ like: 'peerjs' });
  const members = await gather(5, { topology: 'fcm-ownership-transition' });
  const [small, large] = [members.slice(0, 2), members.slice(2)];
  cut(network, small, large);
  for (const { lobby } of members) lobby.p2p.broadcast(Uint8Array.of(1));
  await until(() => large.every(({ lobby }) => lobby.ownerId === large[0].id), 10_000);
  expect(members.map(({ lobby }) => lobby.isOwner)).toEqual([true, false, true, false, false]);
  await network.run(
    Promise.all([small[0].lobby.setData({ side: 'small' }), large[0].lobby.setData({ side: 'large' })]),
  );
  cut(network, small, large, 'reconnect');
  await until(() => members.every(({ lobby, packets }) => lobby.ownerId === large[0].id && packets.length === 4));
  await network.advance(20_000);
  for (const { lobby } of members) expect([lobby.data, lobby.members.length]).toEqual([{ side: 'large' }, 5]);
});

test('a host who was cut off alone gives way, though the old links deliver their backlog first', async () => {
  for (let seed = 1; seed <= 40; seed++) {
    const { network, gather, until } = createWorld({ like: 'peerjs', seed });
    const members = await gather(3);
    const [host, heir, third] = members;
    network.disconnect(host.id);
    await until(() => third.lobby.ownerId === heir.id);
    await network.run(heir.lobby.setData({ side: 'large' }));
    await network.advance(seed * 100);
    // Once a link has timed out, its end is slower to get through than what it still holds.
    const isEndOfLink = ({ bytes, to }) => to === host.id && bytes.length === 1 && bytes[0] === 0;
    network.setLink((packet) => (isEndOfLink(packet) ? 400 : 10));
    network.reconnect(host.id);
    await network.advance(10_000);
    for (const { lobby } of members)
      expect([seed, lobby.ownerId, lobby.data, lobby.members.length]).toEqual([seed, heir.id, { side: 'large' }, 3]);
  }
});

test('where each side of a partition has seated a newcomer, the one who stays is heard by all', async () => {
  const { network, gather, player, seat, until } = createWorld({ like: 'peerjs' });
  const members = await gather(5);
  const [small, large] = [members.slice(0, 2), members.slice(2)];
  const newcomers = [player(), player()];
  const sides = [
    [...small, newcomers[0]],
    [...large, newcomers[1]],
  ];
  cut(network, ...sides);
  const joins = newcomers.map(({ net }) => net.lobbies.join(small[0].lobby.code));
  await network.run(Promise.all(joins));
  const [loser, winner] = [await seat(newcomers[0], joins[0]), await seat(newcomers[1], joins[1])];
  const everyone = [...members, loser, winner];
  const ships = everyone.map(({ lobby }) => lobby.sync.define('ship', () => ({ x: 0, y: 0, rotation: 0 })).spawn());
  const update = () => everyone.forEach(({ net }) => net.update());
  await until(() => (update(), small[1].lobby.sync.entities.has(ships[5].id)));
  await until(() => large.every(({ lobby }) => lobby.member(winner.id)));
  cut(network, ...sides, 'reconnect');
  await until(() => loser.lobby.closeReason);
  ships[6].object.x = 50;
  winner.lobby.p2p.broadcast(Uint8Array.of(1));
  const seesWinner = ({ lobby }) => lobby.sync.entities.get(ships[6].id)?.object.x === 50;
  await until(() => (update(), members.every((member) => member.packets.length === 1 && seesWinner(member))), 5000);
  for (const { lobby } of members) expect([lobby.members.length, lobby.sync.entities.size]).toEqual([6, 6]);
});

test('a partition that takes the owner and many successors leaves the rest with an owner', async () => {
  const { network, gather, until } = createWorld({ like: 'peerjs' });
  const members = await gather(12, { maxMembers: 12 });
  const rest = members.slice(9);
  cut(network, members.slice(0, 9), rest);
  await until(() => rest.every(({ lobby }) => lobby.ownerId === rest[0].id), 12_000);
  await network.advance(20_000);
  for (const { lobby } of rest) expect([lobby.closeReason, lobby.members.length]).toEqual([null, 3]);
});

test('after a long partition there are two lobbies', async () => {
  const { network, gather } = createWorld({ like: 'peerjs' });
  const members = await gather(4);
  const [left, right] = [members.slice(0, 2), members.slice(2)];
  cut(network, left, right);
  await network.advance(25_000);
  cut(network, left, right, 'reconnect');
  await network.advance(10_000);
  for (const side of [left, right]) {
    for (const { lobby } of side) expect(lobby.members.map(({ id }) => id)).toEqual(side.map(({ id }) => id));
  }
});

test('a host whose members have all timed out keeps its lobby, though a call to one of them still gets through', async () => {
  const { network, gather, until } = createWorld({ like: 'peerjs' });
  const [host, heir] = await gather(3);
  network.disconnect(host.id);
  await until(() => host.lobby.members.length === 1);
  network.reconnect(host.id);
  await network.advance(15_000);
  expect([host.lobby.closeReason, host.lobby.isOwner]).toEqual([null, true]);
  expect([heir.lobby.members.length, heir.lobby.isOwner]).toEqual([2, true]);
});

test('a member who alone loses the host does not take the lobby from it', async () => {
  const { network, gather } = createWorld({ like: 'peerjs' });
  const [owner, second, third] = await gather(3);
  network.disconnect(owner.id, third.id);
  await network.advance(20_000);
  expect([owner.lobby.isOwner, second.lobby.members.length, third.lobby.closeReason]).toEqual([
    true,
    2,
    'disconnected',
  ]);
});

test('the code and the name still lead to the lobby after two hosts have gone', async () => {
  const { network, player, until } = createWorld({ like: 'peerjs' });
  const players = [player(), player(), player()];
  const lobbies = [];
  for (const { net } of players) lobbies.push(await network.run(net.lobbies.joinOrCreate('hello', { password: 'x' })));
  network.crash(players[0].transport);
  await until(() => lobbies[1].isOwner);
  await network.advance(1000);
  network.closeTab(players[1].transport);
  await until(() => lobbies[2].isOwner);
  await network.advance(1000);
  await expect(network.run(player().net.lobbies.join(lobbies[0].code))).rejects.toEqual(netError('wrong-password'));
  expect((await network.run(player().net.lobbies.joinOrCreate('hello', { password: 'x' }))).ownerId).toBe(
    players[2].id,
  );
});

describe('players who ask for one name at once', () => {
  async function expectOneLobby({ network }, players) {
    const lobbies = await network.run(Promise.all(players.map(({ net }) => net.lobbies.joinOrCreate('hello'))));
    await network.advance(1000);
    expect(lobbies.map(({ members }) => members.length)).toEqual(players.map(() => players.length));
  }

  test.each([40, 400, 1200, 4000])('meet, though the first takes %i ms to check the spares', async (slowMs) => {
    const world = createWorld({ like: 'peerjs' });
    const players = [world.player(), world.player(), world.player()];
    // The first claims the name, and is then slow to make sure that its spare addresses are free.
    const isSlow = ({ from, to, now }) => from === players[0].id && to === 'server' && now >= 4 && now < 5;
    world.network.setLink((packet) => (isSlow(packet) ? slowMs : 1));
    await expectOneLobby(world, players);
  });

  test("meet, though a crashed host still holds the name's address", async () => {
    const world = createWorld({ like: 'peerjs' });
    const crashed = world.player();
    await world.network.run(crashed.net.lobbies.joinOrCreate('hello'));
    world.network.crash(crashed.transport);
    await expectOneLobby(world, [world.player(), world.player(), world.player()]);
  });

  test.each([
    ['a new name', false],
    ["a crashed host's name", true],
  ])('meet under %s, however they are spaced', async (_, crashes) => {
    for (let seed = 1; seed <= 60; seed++) {
      const { network, player } = createWorld({
        like: 'peerjs',
        seed,
        link: { latencyMs: 20 + (seed % 7) * 30, jitterMs: 40 },
      });
      if (crashes) {
        const crashed = player();
        await network.run(crashed.net.lobbies.joinOrCreate('hello'));
        network.crash(crashed.transport);
        await network.advance((seed * 1700) % 70_000);
      }
      const asked = [];
      for (let index = 0; index < 4; index++) {
        asked.push(player().net.lobbies.joinOrCreate('hello'));
        await network.advance((seed * 37) % 11 ** (seed % 4));
      }
      const lobbies = await network.run(Promise.all(asked));
      await network.advance(1000);
      expect([seed, ...lobbies.map(({ members }) => members.length)]).toEqual([seed, 4, 4, 4, 4]);
    }
  });
});

test.each(['crash', 'closeTab', 'reload'])(
  "whoever joins in the instant of a host's %s finds the lobby",
  async (end) => {
    for (let seed = 1; seed <= 5; seed++) {
      const { network, gather, join } = createWorld({ like: 'peerjs', seed });
      const [host, heir] = await gather(3, { data: { map: 'ice' } });
      const { lobby } = await join(host.lobby, { transport: network[end](host.transport) });
      expect([lobby.ownerId, lobby.data]).toEqual([heir.id, { map: 'ice' }]);
    }
  },
);

test("a crashed member's seat runs out although the host keeps changing", async () => {
  const { network, gather } = createWorld({ like: 'peerjs' });
  const [first, second, ghost] = await gather(3);
  network.crash(ghost.transport);
  for (let turn = 0; turn < 5; turn++) {
    const [from, to] = turn % 2 ? [second, first] : [first, second];
    await network.run(from.lobby.transferOwnership(to.id));
    await network.advance(4000);
  }
  expect([first.lobby.members.length, second.lobby.members.length]).toEqual([2, 2]);
});

test("a lobby that cannot pass on closes as soon as its owner's tab does", async () => {
  const { network, gather, until } = createWorld({ like: 'peerjs' });
  const [owner, guest] = await gather(2, { topology: 'star' });
  network.closeTab(owner.transport);
  await until(() => guest.lobby.closeReason, 500);
  expect(guest.lobby.closeReason).toBe('owner-left');
});
