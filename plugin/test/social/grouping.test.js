import fc from 'fast-check';
import { Pool } from '../../src/hub/social/grouping.js';

const ticket = (key, { size = 1, value = 0, range = 0, players = 4, ...rest } = {}) => ({
  key,
  players,
  minPlayers: players,
  fillMs: 0,
  issuedAt: 0,
  members: Array.from({ length: size }, (_, index) => ({ id: `${key}/${index}` })),
  properties: [{ name: 'skill', value, range }],
  ...rest,
});

function firstGroup(rows, wallNow = 0) {
  const pool = new Pool(rows, wallNow);
  return pool.groupAround(pool.candidates[0])?.map(({ row }) => row.key);
}

test('the nearest tickets are chosen', () => {
  const rows = [0, 90, -10, 50, 20, -70].map((value) => ticket(value, { value, range: 200 }));
  expect(firstGroup(rows)).toEqual([0, -10, 20, 50]);
});

test('a lone player does not keep two parties of two apart', () => {
  const rows = [ticket('a', { size: 2 }), ticket('lone'), ticket('b', { size: 2 })];
  expect(firstGroup(rows)).toEqual(['a', 'b']);
});

test('a crowd of parties that cannot complete a match does not hide the one ticket that can', () => {
  const crowd = Array.from({ length: 300 }, (_, index) => ticket(index, { size: 2, players: 5 }));
  expect(firstGroup([...crowd, ticket('three', { size: 3, players: 5 })])).toEqual([0, 'three']);
});

test('two who are each near the anchor but far from each other are not put together', () => {
  const rows = [0, -90, 90].map((value) => ticket(value, { value, range: 100, players: 3 }));
  expect(firstGroup(rows)).toBeUndefined();
});

test('a member who is in two tickets does not fill two seats', () => {
  const alone = ticket('alone', { players: 3, members: [{ id: 'party/1' }] });
  expect(firstGroup([ticket('party', { size: 2, players: 3 }), alone])).toBeUndefined();
});

test('a match of the largest size forms', () => {
  expect(firstGroup(Array.from({ length: 260 }, (_, index) => ticket(index, { players: 250 })))).toHaveLength(250);
});

test('the group is as large as any that trying every subset finds', () => {
  const terms = fc.record({ size: fc.integer({ min: 1, max: 3 }), value: fc.nat(20), range: fc.nat(20) });
  const sizeOf = (group) => group.reduce((sum, { size }) => sum + size, 0);
  const isSound = (group) =>
    sizeOf(group) <= 6 && group.every((a) => group.every((b) => Math.abs(a.value - b.value) <= a.range));
  fc.assert(
    fc.property(fc.array(terms, { minLength: 1, maxLength: 8 }), (all) => {
      const [anchor, ...others] = all;
      const subsets = others.reduce((sets, next) => [...sets, ...sets.map((set) => [...set, next])], [[anchor]]);
      const largest = Math.max(...subsets.filter(isSound).map(sizeOf));
      const rows = all.map((each, index) => ticket(index, { ...each, players: 6, minPlayers: 3 }));
      const group = (firstGroup(rows) ?? []).map((index) => all[index]);
      expect(isSound(group)).toBe(true);
      expect(sizeOf(group)).toBe(largest >= 3 ? largest : 0);
    }),
    { seed: 1, numRuns: 2000 },
  );
});
