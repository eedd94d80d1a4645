/** Returns `count` random bytes. */
export type Random = (count: number) => Uint8Array;

/** `getRandomValues`, unlike the rest of `crypto`, also exists on pages served over plain HTTP. */
export const secureRandom: Random = (count) => crypto.getRandomValues(new Uint8Array(count));

/** Crockford's base 32, which has no letters that look like digits. */
export const ID_ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz';

/** One character, and so five bits, for each byte. */
export function spellId(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => ID_ALPHABET.charAt(byte & 31)).join('');
}

export function randomId(random: Random, length: number): string {
  return spellId(random(length));
}

/** Uniform in [0, 1). */
export function randomFraction(random: Random): number {
  return random(4).reduce((sum, byte) => (sum + byte) / 256, 0);
}
