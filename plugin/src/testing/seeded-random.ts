import type { Random } from '../core/random.js';
import { digestId } from '../protocol/ids.js';

/** Uniform in [0, 1). Each `stream` of a seed is independent of the others. */
export function seededFractions(seed: number, stream: string): () => number {
  const digest = digestId(28, seed, stream);
  const state = Uint32Array.from([0, 7, 14, 21], (start) => parseInt(digest.slice(start, start + 7), 36));
  // Marsaglia's xorshift128.
  return () => {
    const mixed = state[0]! ^ (state[0]! << 11);
    state.copyWithin(0, 1);
    state[3] = state[3]! ^ (state[3]! >>> 19) ^ mixed ^ (mixed >>> 8);
    return state[3] / 2 ** 32;
  };
}

export function seededRandom(seed: number, stream: string): Random {
  const next = seededFractions(seed, stream);
  return (count) => Uint8Array.from({ length: count }, () => next() * 256);
}
