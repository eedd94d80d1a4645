import { seededFractions } from '../../src/testing/seeded-random.js';

export const INPUTS = Number(process.env.FUZZ_INPUTS ?? 5000);
export const FUZZ_TIMEOUT_MS = 120_000 + 5 * INPUTS;

const EDGE_BYTES = [0, 1, 2, 3, 8, 9, 10, 127, 128, 0xc6, 0xdb, 0xdd, 0xdf, 255];
const EDGE_VALUES = [
  ...[null, true, 0, -1, 0.5, 255, 2 ** 31, 2 ** 53, -1e300, NaN, Infinity],
  ...['', 'constructor', '__proto__', 'toString', 'x'.repeat(5000), '\0\ud800'],
  ...[[], [[]], [null], {}, { length: 2 ** 31 }, { constructor: { prototype: { polluted: 1 } } }, new Uint8Array(3)],
];

/** Damages sound inputs, which reaches far deeper into a decoder than random bytes do. */
export function createMutator(seed) {
  const random = seededFractions(seed, 'fuzz');
  const below = (count) => Math.floor(random() * count);
  const pick = (items) => items[below(items.length)];

  function bytes(sound) {
    const result = [...sound];
    for (let edits = 1 + below(3); edits > 0; edits--) {
      const at = below(below(2) ? result.length + 1 : Math.min(result.length + 1, 8));
      const byte = below(2) ? pick(EDGE_BYTES) : below(256);
      const how = below(8);
      if (how < 4) result.splice(at, 1, byte);
      else if (how === 4) result.splice(at, 0, ...Array(1 + below(9)).fill(byte));
      else if (how === 5) result.splice(at, 0, ...result.slice(below(result.length)).slice(0, 64));
      else result.splice(at, how === 6 ? 1 + below(4) : Infinity);
    }
    return Uint8Array.from(result);
  }

  /** A copy with one part replaced, dropped or doubled. */
  function value(sound) {
    const keys = sound && typeof sound === 'object' && !ArrayBuffer.isView(sound) ? Object.keys(sound) : [];
    if (keys.length === 0 || below(8) === 0) return pick(EDGE_VALUES);
    const key = pick(keys);
    const how = below(10);
    if (!Array.isArray(sound)) return { ...sound, [key]: how === 0 ? undefined : value(sound[key]) };
    return sound.toSpliced(
      Number(key),
      1,
      ...(how === 0 ? [] : how === 1 ? [sound[key], sound[key]] : [value(sound[key])]),
    );
  }

  return { below, pick, bytes, value };
}

const BUILT_INS = [Object.prototype, Array.prototype, Function.prototype, Object];
const builtInKeys = () => BUILT_INS.map((object) => Reflect.ownKeys(object).length);

/** Returns a function to call between inputs. It fails if a prototype has changed or much memory is held. */
export function watchForDamage() {
  const keys = builtInKeys();
  const held = () => process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
  let before = held();
  return () => {
    expect(builtInKeys()).toEqual(keys);
    expect(held() - before).toBeLessThan(128 * 1024 * 1024);
    before = held();
  };
}
