import { decodeValue } from '../../src/core/values.js';
import { FAILURE, PUSH, REPLY, REQUEST, encodeFrame } from '../../src/protocol/hub-messages.js';
import { FUZZ_TIMEOUT_MS, INPUTS, createMutator, watchForDamage } from '../support/fuzz.js';
import { createWorld } from '../support/players.js';

const INPUTS_A_WORLD = 1000;

/** A world that keeps the frames which `wanted` picks from its wires. */
function tappedWorld(options, wanted) {
  const frames = [];
  const link = (packet) => (wanted(packet) && frames.push(packet.bytes), 5);
  return { ...createWorld({ ...options, link }), frames };
}

function damage(mutate, frame, body) {
  if (mutate.below(3) === 0) return mutate.bytes(encodeFrame(frame[0], body));
  const index = frame[0] === REQUEST ? 2 : 1;
  return encodeFrame(frame[0], body.with(index, mutate.value(body[index])));
}

const lobbyCalls = ({ lobby }, other) => [
  () => lobby.setData({ map: 'ice', level: 3 }),
  () => lobby.setMemberData({ ready: true }),
  () => lobby.setState({ score: [1, 2], seed: new Uint8Array(2) }),
  () => lobby.sendMessage({ text: 'hi' }),
  () => lobby.setMaxMembers(9),
  () => lobby.setVisibility('invisible'),
  () => lobby.setJoinable(true),
  () => lobby.setPassword(null),
  () => lobby.unban(other.net.playerId),
  () => lobby.connections.close(other.id),
  () => lobby.connections.request(other.id),
];

function serverCalls({ net, lobby }, other) {
  const { lobbies, stats, achievements, leaderboards, saves, friends, matchmaking } = net;
  return [
    () => lobbies.list({ filters: [{ key: 'level', op: 'nearest', value: 2 }], freeSeats: 1, limit: 5 }),
    async () => (await lobbies.joinOrCreate('name', { password: 'x', memberData: { a: 1 } })).leave(),
    () => (stats.add('kills', 1), achievements.unlock('first'), stats.flush()),
    () => Promise.all([stats.of(other.net.playerId), stats.total('kills'), achievements.shares()]),
    () => leaderboards.submit('best', 5, { details: { lap: 1 } }),
    () => Promise.all([leaderboards.top('best'), leaderboards.around('best'), leaderboards.friends('best')]),
    async () => (await saves.write('slot', 'text'), saves.readShared(await saves.share('slot'))),
    () => friends.request(other.net.playerId),
    () => other.net.friends.accept(net.playerId),
    () => Promise.all([friends.setPresence({ level: 1 }), friends.list(), friends.invite(other.net.playerId, lobby)]),
    () => matchmaking.advertise(lobby, { profile: 'duel', properties: { skill: 5 } }),
    () => matchmaking.search({ profile: 'duel' }),
    async () => matchmaking.release(await matchmaking.reserve(lobby)),
    () => Promise.all([net, other.net].map((each) => each.matchmaking.findMatch({ profile: 'duel', players: 2 }))),
  ];
}

test(
  'a hub answers damaged requests with no failure of its own, and other lobbies go on',
  async () => {
    const mutate = createMutator(1);
    const checkDamage = watchForDamage();
    const answers = new Set();
    const noteAnswer = (bytes) => bytes[0] === FAILURE && answers.add(decodeValue(bytes.subarray(1))[1]);
    for (let seed = 0; seed * INPUTS_A_WORLD < INPUTS; seed++) {
      const { network, gather, until, frames } = tappedWorld({ seed, like: 'colyseus' }, ({ from, bytes }) => {
        if (from === 'server') noteAnswer(bytes);
        return from !== 'server' && bytes[0] === REQUEST;
      });
      const [rogue, other] = await gather(2, {}, { logLevel: 'error' });
      for (const call of [...lobbyCalls(rogue, other), ...serverCalls(rogue, other)]) await network.run(call());
      const [owner, guest] = await gather(2);
      const corpus = frames.filter((frame) => !Buffer.from(frame).includes(owner.lobby.code));
      const reports = [];
      network.hub.runtime.report = (error) => reports.push(error.cause?.stack ?? error.message);
      const [hello] = corpus;
      let link;
      for (let count = 1; count <= INPUTS_A_WORLD; count++) {
        if (!link) {
          link = { send: noteAnswer, close: () => (link = null) };
          network.crash(rogue.transport);
          network.hub.accept(link);
          if (mutate.below(4) > 0) link.onmessage(hello);
        }
        const frame = network.hub.sessions.get(rogue.id)?.link === link ? mutate.pick(corpus) : hello;
        link.onmessage(damage(mutate, frame, decodeValue(frame.subarray(1)).with(0, 1000 + count)));
        if (count % 10 === 0) await network.advance(50);
      }
      checkDamage();
      expect(reports).toEqual([]);
      await network.run(owner.lobby.setData({ seed }));
      await until(() => guest.lobby.data.seed === seed, 1000);
    }
    expect([...answers]).toEqual(expect.arrayContaining(['invalid-argument', 'protocol-mismatch', 'unsupported']));
    expect([...answers]).not.toContain('server-error');
  },
  FUZZ_TIMEOUT_MS,
);

test(
  "damaged frames from a hub in another player's page raise no error in a member's game",
  async () => {
    const mutate = createMutator(2);
    const checkDamage = watchForDamage();
    const isFromHub = ({ bytes, reliable }) => reliable && bytes.length > 3 && [REPLY, PUSH].includes(bytes[0]);
    let sent = 0;
    for (let seed = 0; sent < INPUTS; seed++) {
      const { network, gather, frames } = tappedWorld({ seed, like: 'peerjs' }, isFromHub);
      const [host, member, other] = await gather(3, { topology: 'fcm-ownership-transition' }, { logLevel: 'error' });
      member.lobby.sync.define('ship', () => ({ x: 0, y: 0, rotation: 0 })).spawn();
      for (const call of lobbyCalls(host, other)) await network.run(call());
      await network.run(host.lobby.ban(other.id));
      const corpus = frames.splice(0).filter((frame) => !Buffer.from(frame).includes('lobby.close'));
      const { session } = host.net.core.session().lobbies.get(host.lobby.code).hub.lobby.seats.get(member.id);
      for (let count = 1; count <= INPUTS_A_WORLD && !member.lobby.closeReason; count++, sent++) {
        const frame = mutate.pick(corpus);
        session.send(damage(mutate, frame, decodeValue(frame.subarray(1))));
        if (count % 10 > 0) continue;
        await network.advance(20);
        member.net.update();
      }
      checkDamage();
      expect(member.errors.map((error) => error.cause?.stack ?? error.message)).toEqual([]);
    }
  },
  FUZZ_TIMEOUT_MS,
);
