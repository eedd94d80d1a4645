import { TOPOLOGIES, outlivesOwner } from '../../protocol/lobby-state.js';
import { expectCode, expectSame, type Tests } from './trial.js';

export const lobbyTests: Tests = {
  async 'members join by id or by a typed code, and agree on the roster'(trial) {
    const [owner] = await trial.gather(1, { data: { map: 'ice' } });
    const { id, code } = owner.lobby;
    const second = await trial.player({ name: 'Зоя 🚀' }).net.lobbies.join(id, { memberData: { team: 2 } });
    const third = await trial.player().net.lobbies.join(` ${code.slice(0, 4)}-${code.slice(4)} `.toLowerCase());
    await trial.until(() => [owner.lobby, second].every(({ members }) => members.length === 3), 'three members');
    for (const lobby of [second, third]) {
      expectSame([lobby.members, lobby.ownerId, lobby.data], [owner.lobby.members, owner.id, { map: 'ice' }], 'lobby');
    }
    expectSame([third.members[1]!.name, third.members[1]!.data], ['Зоя 🚀', { team: 2 }], 'member');
  },

  async 'a wrong code, a wrong password, another version and a full lobby are refused'(trial) {
    const [{ lobby }] = await trial.gather(1, { maxMembers: 2, password: 'open sesame' });
    const { lobbies } = trial.player().net;
    await expectCode(() => lobbies.join('ZZZZZZZZ'), 'lobby-not-found');
    await expectCode(() => lobbies.join(lobby.code, { password: 'barley' }), 'wrong-password');
    const password = 'open sesame';
    await expectCode(
      () => trial.player({ version: 'other' }).net.lobbies.join(lobby.code, { password }),
      'lobby-not-found',
    );
    await lobbies.join(lobby.code, { password });
    await expectCode(() => trial.player().net.lobbies.join(lobby.code, { password }), 'lobby-full');
  },

  async 'players who ask for one name at once meet, and overflow into a new lobby'(trial) {
    const ask = () => trial.player().net.lobbies.joinOrCreate('arena', { maxMembers: 3 });
    const lobbies = await Promise.all([ask(), ask(), ask()]);
    expectSame(new Set(lobbies.map(({ id }) => id)).size, 1, 'number of lobbies');
    expectSame((await ask()).members.length, 1, 'size of the next lobby');
  },

  async 'lobbies are listed where there is a server'(trial) {
    const [owner] = await trial.gather(2, { data: { level: 3 } });
    const { lobbies } = trial.player().net;
    if (!trial.hasServer) return expectCode(() => lobbies.list(), 'unsupported');
    const found = async (): Promise<unknown[]> =>
      (await lobbies.list({ filters: [{ key: 'level', op: '>', value: 2 }] })).map((info) => [
        info.id,
        info.memberCount,
      ]);
    await trial.until(
      async () => JSON.stringify(await found()) === JSON.stringify([[owner.lobby.id, 2]]),
      'the listing',
    );
    await owner.lobby.setVisibility('private');
    await trial.until(async () => (await found()).length === 0, 'the private lobby to go from the list');
  },

  async 'data and messages reach everyone, and only the owner writes the lobby'(trial) {
    const [owner, guest] = await trial.gather(2, { topology: 'connectionless', data: { map: 'ice', mode: 'duel' } });
    await expectCode(() => guest.lobby.setData({ map: 'lava' }), 'not-owner');
    await expectCode(() => guest.lobby.p2p.broadcast(Uint8Array.of(1)), 'unsupported');
    await owner.lobby.setData({ map: 'sand', mode: null });
    await guest.lobby.setMemberData({ ready: true });
    await guest.lobby.sendMessage({ text: 'hello', bytes: Uint8Array.of(1, 2) });
    const late = await trial.player().net.lobbies.join(owner.lobby.code);
    await trial.until(() => owner.lobby.messages.length === 1, 'the message');
    for (const lobby of [owner.lobby, guest.lobby, late]) {
      expectSame([lobby.data, lobby.member(guest.id)!.data], [{ map: 'sand' }, { ready: true }], 'data');
      const messages = lobby.messages.map(({ from, data }) => [from, data]);
      expectSame(messages, [[guest.id, { text: 'hello', bytes: Uint8Array.of(1, 2) }]], 'messages');
    }
  },

  async 'a kicked member may come back, and a banned one may not'(trial) {
    const [owner, guest] = await trial.gather(2);
    const reasons: string[] = [];
    owner.lobby.on('memberleave', (_, reason) => reasons.push(reason));
    await owner.lobby.kick(guest.id);
    await trial.until(() => guest.lobby.closeReason === 'kicked', 'the kick');
    const again = await guest.net.lobbies.join(owner.lobby.code);
    await owner.lobby.ban(guest.id);
    await trial.until(() => again.closeReason === 'banned', 'the ban');
    await expectCode(() => guest.net.lobbies.join(owner.lobby.code), 'banned');
    expectSame(reasons, ['kicked', 'banned'], 'reasons');
  },

  async 'ownership is handed over'(trial) {
    const [first, second, third] = await trial.gather(3);
    await first.lobby.transferOwnership(third.id);
    await trial.until(() => [first, second, third].every(({ lobby }) => lobby.ownerId === third.id), 'the new owner');
    await third.lobby.setData({ round: 2 });
    first.lobby.p2p.send(second.id, Uint8Array.of(7));
    await trial.until(() => first.lobby.data.round === 2 && second.packets.length === 1, 'play to go on');
  },
};

for (const topology of TOPOLOGIES) {
  const outcome = outlivesOwner(topology) ? 'gets a new owner, and its code still works' : 'closes';
  lobbyTests[`when its owner leaves, a lobby of topology ${topology} ${outcome}`] = async (trial) => {
    const [owner, heir, other] = await trial.gather(3, { topology, data: { map: 'ice' } });
    await owner.lobby.setState({ score: 3 });
    await owner.lobby.leave();
    if (!outlivesOwner(topology)) {
      return trial.until(() => [heir, other].every(({ lobby }) => lobby.closeReason === 'owner-left'), 'the close');
    }
    await trial.until(() => [heir, other].every(({ lobby }) => lobby.ownerId === heir.id), 'the new owner');
    await other.lobby.setMemberData({ ready: true });
    const late = await trial.player().net.lobbies.join(owner.lobby.code);
    expectSame(
      [late.ownerId, late.members.length, late.data, late.state],
      [heir.id, 3, { map: 'ice' }, { score: 3 }],
      'lobby',
    );
  };
}
