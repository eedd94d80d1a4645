import { decode, encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { decodeValue, encodeValue, findValueFault, sameValue } from '../../src/core/values.js';
import { FUZZ_TIMEOUT_MS, INPUTS, createMutator, watchForDamage } from '../support/fuzz.js';

const around = (power) => [-1, 0, 1].flatMap((step) => [2 ** power + step, -(2 ** power) + step]);
const LENGTHS = [0, 15, 16, 31, 32, 255, 256, 65_535, 65_536];
const EDGES = [
  ...[5, 7, 8, 15, 16, 31, 32, 52].flatMap(around),
  ...[0.1, -1e300, '\ufeffkeeps its mark', '名前🎮', '\0\n'],
  ...LENGTHS.flatMap((length) => [
    'a'.repeat(length),
    'é'.repeat(length),
    new Uint8Array(length).fill(7),
    Array(length).fill(1),
    Object.fromEntries(Array.from({ length }, (_, index) => [`k${index}`, null])),
  ]),
];
const samples = fc
  .sample(fc.jsonValue({ stringUnit: 'grapheme', depthSize: 'medium' }), { seed: 1, numRuns: 2000 })
  .filter((value) => !findValueFault(value, true));

test('values are MessagePack, as its reference library reads and writes it', () => {
  const differing = [...EDGES, ...samples].filter(
    (value) =>
      !sameValue(decodeValue(encodeValue(value)), value) ||
      !sameValue(decodeValue(encode(value)), value) ||
      !sameValue(decode(encodeValue(value)), value),
  );
  expect(differing).toEqual([]);
});

test.each([
  ['a list that claims four billion items', [0xdd, 255, 255, 255, 255]],
  ['text that claims 4 GB', [0xdb, 255, 255, 255, 255, 65]],
  ['lists nested 100,000 deep', Array(100_000).fill(0x91)],
  ['the key __proto__', [0x81, ...encode('__proto__'), ...encode({ polluted: 1 })]],
  ['a key that is no text', [0x81, 0x90, 1]],
  ['two values', [1, 2]],
])('%s is refused', (_, bytes) => {
  expect(() => decodeValue(Uint8Array.from(bytes))).toThrow(expect.objectContaining({ code: 'malformed-packet' }));
});

test(
  'damaged bytes give a value that can be sent on, or malformed-packet',
  () => {
    const mutate = createMutator(1);
    const checkDamage = watchForDamage();
    const corpus = samples.map(encodeValue);
    let decoded = 0;
    for (let count = 0; count < INPUTS; count++) {
      try {
        encodeValue(decodeValue(mutate.bytes(mutate.pick(corpus))));
        decoded++;
      } catch (error) {
        if (error.code !== 'malformed-packet') throw error;
      }
      if (count % 500 === 0) checkDamage();
    }
    expect(decoded).toBeGreaterThan(INPUTS / 20);
  },
  FUZZ_TIMEOUT_MS,
);
