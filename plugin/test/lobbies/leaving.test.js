import { BROADBAND, createWorld, netError, record } from '../support/players.js';

const ship = () => ({ x: 0, y: 0, rotation: 0 });
const idsOf = ({ members }) => members.map(({ id }) => id);

describe.each(['hybrid', 'colyseus', 'peerjs'])('like %s', (like) => {
  test.each(['star-ownership-transition', 'fcm'])(
    'in topology %s, a silent member is interrupted within 2 s and leaves once, when its seat runs out',
    async (topology) => {
      const { network, gather, until } = createWorld({ like });
      const [owner, other, silent] = await gather(3, { topology });
      const leaves = [owner, other].map(({ lobby }) => record(lobby, 'memberleave'));
      network.disconnect(silent.id);
      const isInterrupted = ({ lobby }) => lobby.connections.get(silent.id).state === 'interrupted';
      const noticedMs = await until(() => [owner, other].every(isInterrupted));
      expect(noticedMs).toBeLessThan(2000);
      const leftMs = noticedMs + (await until(() => leaves.every((events) => events.length > 0)));
      expect(Math.abs(leftMs - 15_000)).toBeLessThan(600);
      await network.advance(30_000);
      for (const events of leaves)
        expect(events).toEqual([['memberleave', expect.objectContaining({ id: silent.id }), 'disconnected']]);
    },
  );

  test('a member who reconnects while the old socket lingers keeps its one seat, and learns what it missed', async () => {
    const { network, gather, join, until } = createWorld({ like });
    const [owner, leaver, flaky] = await gather(3, { topology: 'fcm', data: { map: 'ice' } });
    const seen = record(owner.lobby, 'memberjoin', 'memberleave');
    const missed = record(flaky.lobby, 'interrupt', 'memberjoin', 'memberleave', 'datachange', 'message', 'resume');
    const reopened = record(owner.lobby.connections, 'open');
    network.disconnect(flaky.id);
    const posted = flaky.lobby.sendMessage('once');
    await network.advance(4000);
    await network.run(Promise.all([owner.lobby.setData({ map: null }), owner.lobby.kick(leaver.id)]));
    const newcomer = await join(owner.lobby);
    network.reconnect(flaky.id);
    await network.run(posted);
    await until(() => owner.lobby.messages.length > 0 && owner.lobby.connections.get(flaky.id).state === 'connected');
    expect(idsOf(flaky.lobby)).toEqual([owner.id, flaky.id, newcomer.id]);
    expect(seen.map(([, { id }]) => id)).toEqual([leaver.id, newcomer.id]);
    expect(missed.map(([name]) => name).sort()).toEqual([
      'datachange',
      'interrupt',
      'memberjoin',
      'memberleave',
      'message',
      'resume',
    ]);
    expect(missed.find(([name]) => name === 'memberleave')[2]).toBe('kicked');
    expect(reopened.map(([, { memberId }, how]) => [memberId, how])).toEqual([
      [newcomer.id, 'new'],
      [flaky.id, 'reconnected'],
    ]);
  });

  test.each([
    ['a member', 2],
    ['the owner', 0],
  ])('%s who reloads gets its seat back, and leaves no ghost', async (_, index) => {
    const { network, gather, player, until } = createWorld({ like });
    const members = await gather(3);
    const [before, witness] = [members[index], members[1]];
    witness.lobby.sync.define('ship', ship);
    before.lobby.sync.define('ship', ship).spawn();
    await network.run(before.lobby.setMemberData({ team: 'red' }));
    await until(() => witness.lobby.sync.entities.size === 1);
    const events = record(witness.lobby, 'memberjoin', 'memberleave');
    const transport = network.reload(before.transport);
    await network.advance(600);
    const after = player({ transport });
    const [lobby] = await network.run(after.net.lobbies.resume());
    const { id } = lobby.sync.define('ship', ship).spawn();
    lobby.p2p.send(witness.id, Uint8Array.of(1));
    await network.advance(20_000);
    expect([after.id, lobby.member(after.id).data, lobby.isOwner]).toEqual([before.id, { team: 'red' }, false]);
    expect([events, idsOf(witness.lobby), witness.packets.length]).toEqual([[], idsOf(lobby), 1]);
    expect([...witness.lobby.sync.entities.keys()]).toEqual([id]);
  });

  test('a late hello from before a reload does not push the reloaded page out', async () => {
    let slowId;
    const { network, gather, player } = createWorld({
      like,
      link: ({ from, bytes }) =>
        from === slowId && Buffer.from(bytes).includes('hello') ? ((slowId = null), 3000) : 10,
    });
    const [owner] = await gather(1);
    const before = player();
    slowId = before.id;
    void before.net.lobbies.join(owner.lobby.code);
    await network.advance(1000);
    const after = player({ transport: network.reload(before.transport) });
    const lobby = await network.run(after.net.lobbies.join(owner.lobby.code));
    await network.advance(20_000);
    expect([slowId, after.errors, lobby.closeReason, idsOf(owner.lobby)]).toEqual([
      null,
      [],
      null,
      [owner.id, after.id],
    ]);
  });

  test('after leaving over a dead link and joining again, packets flow', async () => {
    const { network, gather, until } = createWorld({ like });
    const [owner, guest] = await gather(2, { topology: 'fcm' });
    const undelivered = record(guest.lobby.p2p, 'undelivered');
    network.disconnect(guest.id);
    guest.lobby.p2p.broadcast(Uint8Array.of(1));
    await network.run(guest.lobby.leave());
    expect([guest.lobby.closeReason, undelivered]).toEqual(['left', [['undelivered', owner.id, 1]]]);
    network.reconnect(guest.id);
    const lobby = await network.run(guest.net.lobbies.join(owner.lobby.code));
    lobby.p2p.broadcast(Uint8Array.of(2));
    await until(() => owner.packets.at(-1)?.data[0] === 2);
    owner.lobby.p2p.broadcast(Uint8Array.of(3));
    await until(() => lobby.p2p.peek()?.data[0] === 3);
    await network.advance(20_000);
    expect([idsOf(owner.lobby), lobby.closeReason]).toEqual([[owner.id, guest.id], null]);
  });

  test('after the host is killed, a newcomer finds one agreed owner and the data whole', async () => {
    const { network, gather, join, until } = createWorld({ like });
    const [host, heir, other] = await gather(3, { data: { map: 'ice' } });
    await network.run(host.lobby.setState({ round: 2 }));
    await network.advance(200);
    network.crash(host.transport);
    await until(() => other.lobby.ownerId === heir.id);
    const { lobby } = await join(host.lobby);
    await until(() => [heir.lobby, other.lobby, lobby].every((view) => !view.member(host.id)));
    for (const view of [heir.lobby, other.lobby, lobby]) {
      expect([view.ownerId, view.data, view.state, view.members.length]).toEqual([
        heir.id,
        { map: 'ice' },
        { round: 2 },
        3,
      ]);
    }
  });

  test('an owner who is unreachable for 3 s returns as an ordinary member', async () => {
    const { network, gather, until } = createWorld({ like });
    const members = await gather(3);
    const [owner, heir] = members;
    network.disconnect(owner.id);
    await network.advance(2200);
    expect(heir.lobby.isOwner).toBe(false);
    await network.advance(1400);
    expect(heir.lobby.isOwner).toBe(true);
    network.reconnect(owner.id);
    await until(() => members.every(({ lobby }) => lobby.ownerId === heir.id));
    owner.lobby.p2p.broadcast(Uint8Array.of(1));
    await network.advance(20_000);
    expect(members.map(({ lobby, packets }) => [lobby.ownerId, lobby.members.length, packets.length])).toEqual([
      [heir.id, 3, 0],
      [heir.id, 3, 1],
      [heir.id, 3, 1],
    ]);
  });

  test.each(['star', 'fcm'])(
    'a lobby of topology %s outlasts a short silence of its owner, but not a crash',
    async (topology) => {
      const { network, gather, until } = createWorld({ like });
      const [owner, guest] = await gather(2, { topology });
      network.disconnect(owner.id);
      await network.advance(6000);
      network.reconnect(owner.id);
      await network.advance(20_000);
      expect([guest.lobby.ownerId, guest.lobby.closeReason]).toEqual([owner.id, null]);
      network.crash(owner.transport);
      await until(() => guest.lobby.closeReason, 17_000);
      expect(guest.lobby.closeReason).toBe('owner-left');
    },
  );

  describe.each([
    ['leaves', 500, (network, owner) => owner.lobby.leave()],
    ['closes its tab', 500, (network, owner) => network.closeTab(owner.transport)],
    ['crashes', 4000, (network, owner) => network.crash(owner.transport)],
  ])("when a star's owner %s", (_, limitMs, end) => {
    test.each([1, 2, 3, 4, 5])(`play resumes within ${limitMs} ms (seed %i)`, async (seed) => {
      const { network, gather, until } = createWorld({ like, seed, link: BROADBAND });
      const [owner, heir, a, b] = await gather(4);
      await network.advance(seed * 97);
      end(network, owner);
      const rest = [heir, a, b];
      for (const { lobby } of rest) lobby.p2p.broadcast(Uint8Array.of(1));
      const tookMs = await until(() =>
        rest.every(({ lobby, packets }) => lobby.ownerId === heir.id && packets.length === 2),
      );
      expect(tookMs).toBeLessThan(limitMs);
    });
  });
});

test('a member who stays away too long is told so on return', async () => {
  const { network, gather } = createWorld({ seatSeconds: 5 });
  const [, guest] = await gather(2);
  network.disconnect(guest.id);
  await network.advance(7000);
  expect(guest.lobby.closeReason).toBe('disconnected');
  await expect(guest.lobby.setMemberData({ a: 1 })).rejects.toEqual(netError('closed'));
});

test('while the server is dead, direct links play on; when it returns, so does the lobby', async () => {
  const { network, gather, join, until } = createWorld();
  const members = await gather(3, { data: { map: 'ice' } });
  const [owner, a, b] = members;
  const events = record(a.net, 'disconnect', 'connect');
  network.stopServer();
  await network.advance(60_000);
  a.lobby.p2p.send(b.id, Uint8Array.of(1));
  await until(() => b.packets.length === 1, 500);
  network.startServer();
  await network.run(a.lobby.setMemberData({ back: true }));
  const { lobby } = await join(owner.lobby);
  await network.advance(20_000);
  expect([lobby.ownerId, lobby.data, idsOf(b.lobby)]).toEqual([owner.id, { map: 'ice' }, idsOf(lobby)]);
  expect([lobby.members.length, lobby.member(a.id).data, events]).toEqual([
    4,
    { back: true },
    [['disconnect'], ['connect']],
  ]);
});

test('members who only have the relay are told when the server stays dead', async () => {
  const { network, gather, until } = createWorld({ like: 'colyseus' });
  const [owner, guest] = await gather(2);
  network.stopServer();
  await until(() => owner.lobby.closeReason && guest.lobby.closeReason, 17_000);
  expect([owner.lobby.closeReason, guest.lobby.closeReason]).toEqual(['server-lost', 'server-lost']);
});
