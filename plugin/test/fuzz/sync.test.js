import { ByteReader } from '../../src/core/bytes.js';
import { decodeValue, encodeValue } from '../../src/core/values.js';
import { decodeOp, encodeOp } from '../../src/sync/ops.js';
import { seededFractions } from '../../src/testing/seeded-random.js';
import { createBareLobby } from '../sync/support/bare-lobby.js';

const INPUTS = Number(process.env.FUZZ_INPUTS ?? 5000);
const INPUTS_PER_LOBBY = 250;
const TYPES = ['SNAPSHOT', 'ACK', 'OPS', 'PING', 'PONG', 'INPUT', 'STATE', 'FOCUS'];
const ODD_NUMBERS = [0, 1, -1, 2, 3, 4, 127, 128, 1023, 1024, 2 ** 31, 2 ** 44, -(2 ** 44)];
const ODD_VALUES = [
  ...ODD_NUMBERS,
  0.5,
  NaN,
  Infinity,
  1e308,
  null,
  true,
  '',
  '__proto__',
  '1.1',
  'door:a',
  [],
  [[]],
  {},
];

const random = seededFractions(1, 'sync fuzz');
const below = (count) => Math.floor(random() * count);
const pick = (list) => list[below(list.length)];

const flat = () => ({ x: 0, y: 0, rotation: 0 });
const solid = () => ({ position: { x: 0, y: 0, z: 0 }, quaternion: { x: 0, y: 0, z: 0, w: 1 } });
const state = {
  fuel: { type: 'number', smooth: true },
  label: { type: 'string' },
  mood: { type: 'enum', values: ['a', 'b'] },
};

function defineKinds(sync) {
  const predict = {
    input: { dx: { type: 'number' } },
    read: () => ({ dx: 1 }),
    step: (pose, { dx }, dt) => (pose.x += dx * dt),
  };
  sync.focus = { x: 1, y: 2 };
  sync.define('door', null, { allowRequest: true }).adopt(flat(), { key: 'a' });
  return {
    ships: sync.define('ship', flat, { state, parent: true, allowRequest: true, onOwnerLeave: 'host' }),
    boxes: sync.define('box', solid, { space: '3d', range: 1e6 }),
    players: sync.define('player', flat, { predict }),
  };
}

/** A lobby of three in which every sort of packet has just been sent. */
function startLobby() {
  const sent = [];
  const lobby = createBareLobby((packet) => (sent.push(packet), 10));
  const members = [lobby.join(), lobby.join(), lobby.join()];
  const kinds = members.map(({ sync }) => defineKinds(sync));
  const play = (frames) => {
    for (let frame = 0; frame < frames; frame++) {
      for (const member of members) {
        for (const { isMine, object } of member.sync.entities.values())
          if (isMine) (object.position ?? object).y += 1.7;
        member.update();
      }
      lobby.advance(25);
    }
  };
  kinds[0].players.spawn(undefined, { controller: members[1].id });
  const ships = kinds.slice(0, 2).flatMap(({ ships, boxes }) => (boxes.spawn([1]), [0, 1, 2].map(() => ships.spawn())));
  const witness = kinds[2].boxes.spawn();
  play(8);
  for (const [parent, child, spare] of [ships.slice(0, 3), ships.slice(3)]) {
    child.object.parent = parent.object;
    child.state.label = 'new';
    child.send('hit', { power: 1 });
    spare.despawn();
  }
  members[1].sync.entities
    .get(ships[0].id)
    .request()
    .catch(() => {});
  play(8);
  return { members, sent: sent.splice(0), play, witness };
}

function mutateBytes(original) {
  const bytes = [...original];
  for (let edits = 1 + below(3); edits > 0; edits--) {
    const at = 1 + below(bytes.length);
    pick([
      () => (bytes[at] ^= 1 << below(8)),
      () => (bytes[at] = pick([0, 1, 127, 128, 255])),
      () => bytes.splice(at, below(4)),
      () => bytes.splice(at, 0, ...Array.from({ length: below(12) }, () => below(256))),
      () => (bytes.length = at),
    ])();
  }
  return Uint8Array.from(bytes);
}

function mutateValue(value) {
  if (typeof value !== 'object' || value === null || random() < 0.1) return pick(ODD_VALUES);
  const key = pick(Array.isArray(value) ? [...value.keys(), value.length] : ['args', 'texts', 'parent', 'controller']);
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: mutateValue(value[key]) });
}

/** One of a packet's operations, well formed but with a part changed. */
function mutateOp(bytes, slot) {
  const reader = new ByteReader(bytes);
  reader.byte();
  reader.varint();
  const head = bytes.slice(0, reader.offset);
  const ops = [];
  while (reader.remaining > 0) ops.push(decodeOp(reader, slot, reader.varint()));
  const op = pick(ops);
  const change = pick([
    { type: below(10) },
    { id: pick(['1.1', '1.3', '2.2', '2.3', 'door:a', 'door:b', '']) },
    { term: Math.abs(pick(ODD_NUMBERS)) },
    { numbers: Object.assign([...op.numbers], { [below(op.numbers.length + 1)]: pick(ODD_NUMBERS) }) },
    { extra: mutateValue(op.extra ?? {}) },
  ]);
  return Uint8Array.of(...head, 0, ...encodeOp({ ...op, ...change }, slot));
}

function mutate({ bytes }, slot) {
  const type = TYPES[bytes[0]];
  if (random() < 0.4) return mutateBytes(bytes);
  if (type === 'OPS') return mutateOp(bytes, slot);
  if (bytes[0] >= TYPES.indexOf('INPUT'))
    return Uint8Array.of(bytes[0], ...encodeValue(mutateValue(decodeValue(bytes.slice(1)))));
  // A snapshot that is already here is not decoded again, so give it a later number.
  return mutateBytes(type === 'SNAPSHOT' ? bytes.with(1, bytes[1] + 1 + below(100)) : bytes);
}

const numbersOf = (object) =>
  object.position ? Object.values({ ...object.position, ...object.quaternion }) : [object.x, object.y, object.rotation];

test.each(TYPES)(
  'a mangled %s is dropped or taken, and never harms the frame or an honest member',
  (type) => {
    let dropped = 0;
    for (let done = 0; done < INPUTS; done += INPUTS_PER_LOBBY) {
      const { members, sent, play, witness } = startLobby();
      const [from, to] = (
        type === 'STATE' || type === 'PONG' || (type !== 'INPUT' && type !== 'PING' && below(2)) ? [0, 1] : [1, 0]
      ).map((index) => members[index]);
      const samples = sent.filter(
        (packet) => packet.from === from.id && packet.to === to.id && TYPES[packet.bytes[0]] === type,
      );
      for (let input = 1; input <= INPUTS_PER_LOBBY; input++) {
        const sample = pick(samples);
        to.receive(from.port.self, mutate(sample, from.slot), sample.reliable);
        if (input % 50 === 0) play(1);
      }
      play(8);
      expect(to.dropped.filter(({ code }) => code !== 'malformed-packet')).toEqual([]);
      expect(to.warnings.filter((message) => !message.includes('malformed'))).toEqual([]);
      expect(to.errors.filter(({ code }) => code !== 'kind-mismatch' && code !== 'unknown-kind')).toEqual([]);
      const numbers = [...to.sync.entities.values()].flatMap(({ object }) => numbersOf(object));
      expect([to.sync.time, ...numbers].filter((number) => !Number.isFinite(number))).toEqual([]);
      expect(witness.object.position.y - to.sync.entities.get(witness.id).object.position.y).toBeLessThan(10);
      dropped += to.dropped.length;
    }
    expect(dropped).toBeGreaterThan(0);
    expect(dropped).toBeLessThan(INPUTS * 0.95);
  },
  Math.max(120_000, INPUTS),
);
