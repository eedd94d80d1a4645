import { createWorld, netError, record } from '../support/players.js';

test('changes of data come as events, with null for what was deleted', async () => {
  const { network, gather, until } = createWorld();
  const [owner, guest] = await gather(2, { data: { map: 'ice', mode: 'duel' } });
  const events = record(guest.lobby, 'datachange', 'memberchange', 'statechange', 'settingschange');
  const member = guest.lobby.member(owner.id);
  await network.run(owner.lobby.setData({ map: 'sand', mode: null }));
  await network.run(owner.lobby.setMemberData({ ready: true }));
  await network.run(owner.lobby.setState({ seed: Uint8Array.of(4) }));
  await network.run(owner.lobby.setVisibility('invisible'));
  await until(() => events.length === 4);
  expect(events).toEqual([
    ['datachange', { map: 'sand', mode: null }],
    ['memberchange', member, { ready: true }],
    ['statechange', { seed: Uint8Array.of(4) }],
    ['settingschange'],
  ]);
  expect(member.data).toEqual({ ready: true });
});

test('keys that mean something to JavaScript stay plain keys', async () => {
  const { network, gather } = createWorld();
  const [{ lobby, net }] = await gather(1);
  await network.run(lobby.setData({ constructor: 'a', toString: { prototype: 1 } }));
  await expect(lobby.setData(JSON.parse('{"__proto__":{"admin":true}}'))).rejects.toEqual(netError('invalid-argument'));
  expect(Object.entries(lobby.data)).toEqual([
    ['constructor', 'a'],
    ['toString', { prototype: 1 }],
  ]);
  expect(await network.run(net.lobbies.list({ filters: [{ key: 'valueOf', op: '=', value: null }] }))).toHaveLength(1);
});

test('a change that is refused changes nothing', async () => {
  const { network, gather } = createWorld();
  const [{ lobby }] = await gather(1, { data: { a: 'x'.repeat(40_000) } });
  const loop = {};
  loop.self = loop;
  for (const [change, code] of [
    [() => lobby.setData({ a: null, b: NaN }), 'invalid-argument'],
    [() => lobby.setData(loop), 'invalid-argument'],
    [() => lobby.setData({ b: Uint8Array.of(1) }), 'invalid-argument'],
    [() => lobby.setData('map'), 'invalid-argument'],
    [() => lobby.setData({ b: 'x'.repeat(40_000) }), 'too-large'],
    [() => lobby.setMemberData({ b: 'x'.repeat(5000) }), 'too-large'],
    [() => lobby.sendMessage('x'.repeat(17_000)), 'too-large'],
    [() => lobby.setState('x'.repeat(2_000_000)), 'too-large'],
  ]) {
    await expect(network.run(change())).rejects.toEqual(netError(code));
  }
  expect([Object.keys(lobby.data), lobby.members[0].data, lobby.messages, lobby.state]).toEqual([['a'], {}, [], null]);
});

test.each(['star', 'fcm', 'connectionless'])(
  'in topology %s all see the messages in one order, senders too',
  async (topology) => {
    const { network, gather, until } = createWorld();
    const members = await gather(3, { topology });
    const heard = members.map(({ lobby }) => record(lobby, 'message'));
    await network.run(Promise.all(members.flatMap(({ lobby }) => [lobby.sendMessage('a'), lobby.sendMessage('b')])));
    await until(() => heard.every((events) => events.length === 6));
    expect([heard[1], heard[2]]).toEqual([heard[0], heard[0]]);
  },
);

test('a late joiner gets a history that is bounded in count and in bytes', async () => {
  const { network, gather, join } = createWorld();
  const [{ lobby }] = await gather(1, {}, { name: 'Ada' });
  await network.run(Promise.all(Array.from({ length: 130 }, (_, index) => lobby.sendMessage(index))));
  const { messages } = (await join(lobby)).lobby;
  expect([messages.length, messages[0]]).toEqual([100, expect.objectContaining({ data: 30, serial: 31, name: 'Ada' })]);
  await network.run(Promise.all(Array.from({ length: 20 }, () => lobby.sendMessage('x'.repeat(16_000)))));
  expect((await join(lobby)).lobby.messages).toHaveLength(8);
});

test('listeners that throw or reject are reported, and the lobby goes on', async () => {
  const { network, gather, join, until } = createWorld();
  const [owner] = await gather(1);
  owner.lobby.on('memberjoin', () => JSON.parse('{'));
  owner.lobby.p2p.on('packet', () => Promise.reject(new Error('later')));
  const joins = record(owner.lobby, 'memberjoin');
  const guest = await join(owner.lobby);
  for (const byte of [1, 2]) guest.lobby.p2p.broadcast(Uint8Array.of(byte));
  await until(() => owner.packets.length === 2);
  await network.advance(100);
  expect([joins.length, owner.errors.map(({ code }) => code)]).toEqual([1, Array(3).fill('listener-threw')]);
});

describe('lists', () => {
  let list;
  beforeAll(async () => {
    const { network, player } = createWorld();
    const { lobbies } = player().net;
    for (const [name, level, options] of [
      ['a', 1],
      ['b', 5, { maxMembers: 2 }],
      ['c', 9, { visibility: 'invisible' }],
      ['d', 'high', { joinable: false }],
      ['e', 5, { visibility: 'private' }],
      ['f', 5, { visibility: 'friends' }],
    ]) {
      await network.run(lobbies.create({ data: { name, level }, ...options }));
    }
    list = async (options) => (await network.run(lobbies.list(options))).map(({ data }) => data.name).join('');
  });

  test.each([
    ['=', 5, 'b'],
    ['!=', 5, 'acd'],
    ['<', 5, 'a'],
    ['<=', 5, 'ab'],
    ['>', 5, 'c'],
    ['>=', 5, 'bc'],
    ['>', 'easy', 'd'],
    ['nearest', 8, 'cbad'],
  ])('level %s %s', async (op, value, expected) => {
    expect(await list({ filters: [{ key: 'level', op, value }] })).toBe(expected);
  });

  test('free seats and pages', async () => {
    expect([await list(), await list({ freeSeats: 1 }), await list({ freeSeats: 2 })]).toEqual(['abcd', 'abc', 'ac']);
    expect([await list({ limit: 3 }), await list({ offset: 3, limit: 3 })]).toEqual(['abc', 'd']);
    await expect(list({ filters: [{ key: 'level', op: '~', value: 1 }] })).rejects.toEqual(
      netError('invalid-argument'),
    );
  });
});
