import { createWorld, netError } from '../support/players.js';

/** A lobby of the given size, and the bytes that one member sends in large packets while `act` runs. */
async function crowd(size, topology) {
  let counted = null;
  let bytes = 0;
  const world = createWorld({
    link(packet) {
      if (packet.from === counted && packet.bytes.length >= 1000) bytes += packet.bytes.length;
      return 30;
    },
  });
  const [owner] = await world.gather(1, { topology, maxMembers: size });
  const guests = Array.from({ length: size - 1 }, () => world.player());
  const lobbies = await world.network.run(Promise.all(guests.map(({ net }) => net.lobbies.join(owner.lobby.code))));
  const members = [owner];
  for (const [index, guest] of guests.entries()) members.push(await world.seat(guest, lobbies[index]));
  await world.network.advance(1000);
  async function bytesOf(sender, act) {
    [counted, bytes] = [sender.id, 0];
    act();
    await world.network.advance(1000);
    return bytes;
  }
  return { ...world, members, bytesOf };
}

test.each(['star-ownership-transition', 'fcm-ownership-transition'])(
  'a lobby of 250 works in topology %s',
  async (topology) => {
    const { members, join, until } = await crowd(250, topology);
    await expect(join(members[0].lobby)).rejects.toEqual(netError('lobby-full'));
    expect(members.every(({ lobby }) => lobby.members.length === 250)).toBe(true);
    const [owner, heir, sender, ...rest] = members;
    sender.lobby.p2p.broadcast(Uint8Array.of(1));
    void owner.lobby.leave();
    sender.lobby.p2p.broadcast(Uint8Array.of(2));
    await until(() => rest.every(({ packets, lobby }) => packets.length === 2 && lobby.ownerId === heir.id), 2000);
    for (const { packets } of rest) expect(packets.map(({ data }) => data[0])).toEqual([1, 2]);
  },
  600_000,
);

test.each([10, 40, 160])('in a star of %i, one broadcast costs the owner one copy for each receiver', async (size) => {
  const { members, bytesOf } = await crowd(size, 'star');
  const [owner, sender] = members;
  const send =
    ({ lobby }, reliability) =>
    () =>
      lobby.p2p.broadcast(new Uint8Array(1000), { reliability });
  for (const reliability of ['reliable', 'unreliable']) {
    expect((await bytesOf(owner, send(owner, reliability))) / (size - 1)).toBeCloseTo(1005, -1.3);
    expect((await bytesOf(owner, send(sender, reliability))) / (size - 2)).toBeCloseTo(1005, -1.3);
  }
  expect(await bytesOf(sender, send(sender, 'unreliable'))).toBeLessThan(1020);
});
