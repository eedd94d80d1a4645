import { expectCode, expectSame, type Seated, type Tests } from './trial.js';

const pattern = (size: number): Uint8Array => Uint8Array.from({ length: size }, (_, index) => (index * 31) % 251);
const numbersFrom = ({ packets }: Seated, from: string): number[] =>
  packets.filter((packet) => packet.from === from).map(({ data }) => data[0]! + 256 * data[1]!);
const counting = (count: number): number[] => Array.from({ length: count }, (_, index) => index);
const numbered = (index: number): Uint8Array => Uint8Array.of(index, index >> 8);

export const packetTests: Tests = {
  async 'packets keep their channel, and one to the lobby goes to its owner'(trial) {
    const [owner, guest] = await trial.gather(2);
    guest.lobby.p2p.send(guest.lobby.id, new Uint8Array(), { channel: 255 });
    guest.lobby.p2p.send(owner.id, Uint8Array.of(9), { channel: 3, reliability: 'reliable-unordered' });
    await expectCode(() => guest.lobby.p2p.send('nobody', Uint8Array.of(1)), 'not-a-member');
    await trial.until(() => owner.packets.length === 2, 'two packets');
    const received = owner.packets.map(({ from, channel, data }) => [from, channel, [...data]] as const);
    expectSame(
      received.sort((a, b) => a[1] - b[1]),
      [
        [guest.id, 3, [9]],
        [guest.id, 255, []],
      ],
      'packets',
    );
  },

  async 'packets of 200 KB and 1 MiB arrive whole, and the link survives'(trial) {
    const [owner, guest] = await trial.gather(2);
    const sent = [pattern(200_000), pattern(1024 * 1024), Uint8Array.of(1)];
    for (const data of sent) guest.lobby.p2p.send(owner.id, data);
    await trial.until(() => owner.packets.length === 3, 'three packets');
    expectSame(
      owner.packets.map(({ data }) => data),
      sent,
      'data',
    );
  },

  async 'a request gets its reply, or the remote error'(trial) {
    const [, asker, helper] = await trial.gather(3);
    helper.lobby.p2p.topic<number, number>('half').handle((value) => {
      if (value % 2) throw new Error('odd');
      return value / 2;
    });
    const half = asker.lobby.p2p.topic<number, number>('half');
    expectSame(await half.request(helper.id, 42), 21, 'reply');
    await expectCode(() => half.request(helper.id, 7), 'remote-error');
  },

  async 'leaving first delivers the reliable packets already sent'(trial) {
    const [, leaver, other] = await trial.gather(3);
    leaver.lobby.p2p.send(other.id, pattern(300_000));
    await leaver.lobby.leave();
    await trial.until(() => other.lobby.members.length === 2, 'the leave');
    expectSame(
      other.packets.map(({ data }) => data.length),
      [300_000],
      'sizes',
    );
  },

  async 'an entity is synced, to a late joiner too'(trial) {
    const [owner, guest] = await trial.gather(2);
    const make = () => ({ x: 0, y: 0, rotation: 0 });
    owner.lobby.sync.define('ship', make);
    const ship = guest.lobby.sync.define('ship', make).spawn();
    Object.assign(ship.object, { x: 120, y: -40 });
    const late = await trial.player().net.lobbies.join(owner.lobby.code);
    late.sync.define('ship', make);
    const replicas = () =>
      [owner.lobby, late].map(({ sync }) => sync.entities.get(ship.id)?.object as typeof ship.object);
    await trial.until(() => replicas().every((object) => object?.x === 120 && object.y === -40), 'the pose');
    ship.despawn();
    await trial.until(() => replicas().every((object) => !object), 'the despawn');
  },
};

for (const topology of ['star-ownership-transition', 'fcm-ownership-transition'] as const) {
  packetTests[`in topology ${topology}, everyone gets each reliable broadcast once and in order`] = async (trial) => {
    const players = await trial.gather(3, { topology });
    for (const index of counting(100)) for (const { lobby } of players) lobby.p2p.broadcast(numbered(index));
    await trial.until(() => players.every(({ packets }) => packets.length >= 200), 'all packets');
    for (const player of players) {
      for (const { id } of players)
        expectSame(numbersFrom(player, id), id === player.id ? [] : counting(100), 'packets');
    }
  };

  packetTests[`in topology ${topology}, unreliable packets of 1,200 bytes arrive`] = async (trial) => {
    const [owner, sender, other] = await trial.gather(3, { topology });
    await trial.until(() => {
      sender.lobby.p2p.broadcast(pattern(1200), { reliability: 'unreliable' });
      return owner.packets.length > 0 && other.packets.length > 0;
    }, 'an unreliable packet');
    for (const { packets } of [owner, other])
      expectSame(packets[0], { from: sender.id, channel: 0, data: pattern(1200) }, 'packet');
  };

  packetTests[`in topology ${topology}, broken links lose no seat and no reliable packet`] = async (trial) => {
    const [owner, other, flaky] = await trial.gather(3, { topology });
    let sent = 0;
    await trial.until(() => {
      for (const { lobby } of [flaky, other]) lobby.p2p.broadcast(numbered(sent));
      if (++sent % 40 === 20) flaky.sever();
      return sent === 120;
    }, 'the sending to end');
    await trial.until(
      () => owner.packets.length >= 240 && [other, flaky].every(({ packets }) => packets.length >= 120),
      'all packets',
    );
    for (const [to, from] of [
      [owner, flaky],
      [other, flaky],
      [flaky, other],
    ] as const) {
      expectSame(numbersFrom(to, from.id), counting(120), 'packets');
    }
    expectSame([flaky.lobby.closeReason, owner.lobby.members.length], [null, 3], 'seats');
  };
}
