import { createNet } from 'scenelink';
import { createTestNetwork } from 'scenelink/testing';

const queue = { profile: 'duel' };
const reservation = { code: 'ABCD1234', playerIds: ['someone'], expiresAt: 0 };
const argumentsFor = (lobby) => ({
  friends: {
    list: [],
    request: ['someone'],
    accept: ['someone'],
    remove: ['someone'],
    block: ['someone'],
    unblock: ['someone'],
    setPresence: [{ status: 'here' }],
    setHidden: [true],
    invite: ['someone', lobby],
    invitations: [],
    join: ['someone'],
  },
  matchmaking: {
    advertise: [lobby, queue],
    withdraw: [lobby],
    search: [queue],
    searchAndJoin: [queue],
    reserve: [reservation.code],
    claim: [reservation],
    release: [reservation],
    findMatch: [{ ...queue, party: lobby }],
  },
});

async function expectAllUnsupported(net, lobby, run) {
  const errors = [];
  net.on('error', (error) => errors.push(error));
  net.friends.on('change', (friend) => errors.push(friend));
  for (const [service, calls] of Object.entries(argumentsFor(lobby))) {
    for (const [name, args] of Object.entries(calls)) {
      const error = await run(net[service][name](...args).catch((error) => error));
      expect([name, error?.name, error?.code]).toEqual([name, 'NetError', 'unsupported']);
    }
  }
  await run(net.matchmaking.cancel());
  expect(errors).toEqual([]);
}

test('with no transport, friends and matchmaking reject with unsupported', async () => {
  const net = createNet({});
  await expectAllUnsupported(net, undefined, (promise) => promise);
  await net.close();
});

test('among peers alone they do too, and the lobby plays on', async () => {
  const network = createTestNetwork({ like: 'peerjs' });
  const [net, guest] = [0, 1].map(() => createNet({ transport: network.transport() }));
  const lobby = await network.run(net.lobbies.create());
  await expectAllUnsupported(net, lobby, (promise) => network.run(promise));
  await expect(network.run(lobby.setVisibility('friends'))).rejects.toMatchObject({ code: 'unsupported' });
  expect((await network.run(guest.lobbies.join(lobby.code))).members).toHaveLength(2);
});
