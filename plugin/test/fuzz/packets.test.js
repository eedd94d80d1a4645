import { createWorld } from '../support/players.js';
import { FUZZ_TIMEOUT_MS, INPUTS, createMutator, watchForDamage } from '../support/fuzz.js';

const INPUTS_A_LOBBY = 2500;

/** A star whose third member has sent and been sent every kind of frame, with the datagrams that it took. */
async function busyStar(seed) {
  const datagrams = [];
  const world = createWorld({
    seed,
    link({ from, to, bytes }) {
      if (from !== 'server' && to !== 'server') datagrams.push(bytes.slice(0, 300));
      return 10;
    },
  });
  const members = await world.gather(3, {}, { logLevel: 'error' });
  const [owner, , rogue] = members;
  for (const { lobby } of members) {
    lobby.p2p.topic('chat').on('message', () => {});
    lobby.p2p.topic('chat').handle((data) => data);
    lobby.sync.define('ship', () => ({ x: 0, y: 0, rotation: 0 })).spawn();
  }
  datagrams.length = 0;
  for (const reliability of ['reliable', 'reliable-unordered', 'unreliable']) {
    for (const { net, lobby } of [rogue, owner]) {
      net.update();
      lobby.p2p.broadcast(new Uint8Array(reliability === 'reliable' ? 20_000 : 9), { reliability });
      lobby.p2p.topic('chat').broadcast({ text: 'hi', bytes: new Uint8Array(2) }, { reliability });
    }
    await world.network.run(rogue.lobby.p2p.topic('chat').request(owner.id, [1, 2]));
    await world.network.advance(100);
  }
  return { ...world, members, corpus: datagrams.splice(0), forget: () => (datagrams.length = 0) };
}

test(
  'damaged datagrams from one member raise no error, and the others play on',
  async () => {
    const mutate = createMutator(1);
    const checkDamage = watchForDamage();
    for (let seed = 0; seed * INPUTS_A_LOBBY < INPUTS; seed++) {
      const { network, until, members, corpus, forget } = await busyStar(seed);
      const [owner, bystander, rogue] = members;
      const { link } = rogue.lobby.replica.mesh.ownerPair.direct;
      const { incoming } = owner.lobby.replica.mesh.pairs.get(rogue.id);
      for (let count = 1; count <= INPUTS_A_LOBBY; count++) {
        const datagram = mutate.bytes(mutate.pick(corpus));
        // A segment gets past its stream only with the very next number.
        const next = incoming[datagram[1]]?.received;
        if ([9, 10].includes(datagram[0]) && next < 128 && count % 2) datagram[3] = next;
        link.send(datagram, true);
        if (count % 10 > 0) continue;
        await network.advance(10);
        for (const { net } of [owner, bystander]) net.update();
        forget();
      }
      checkDamage();
      expect([...owner.errors, ...bystander.errors].map(({ message }) => message)).toEqual([]);
      expect(owner.packets.filter(({ from }) => from === bystander.id)).toEqual([]);
      bystander.lobby.p2p.send(owner.id, Uint8Array.of(42));
      await until(() => owner.packets.some(({ from, data }) => from === bystander.id && data[0] === 42), 1000);
    }
  },
  FUZZ_TIMEOUT_MS,
);
