import { hmac } from '@noble/hashes/hmac';
import { sha256 } from '@noble/hashes/sha2';
import { spellId } from '../core/random.js';

/** Takes as long wherever the texts differ. */
export function sameSecret(given: string, expected: string): boolean {
  let difference = given.length ^ expected.length;
  for (let index = 0; index < expected.length; index++) {
    difference |= given.charCodeAt(index) ^ expected.charCodeAt(index);
  }
  return difference === 0;
}

/** Vouches for claims with the hub's secret. A signature made for one purpose is worthless for another. */
export class Signer {
  constructor(private readonly secret: string) {}

  digest(purpose: string, ...parts: (string | number)[]): string {
    return spellId(hmac(sha256, this.secret, JSON.stringify([purpose, ...parts])));
  }

  /** The claim, readable, with its signature. `context` is signed but not included. */
  sign(purpose: string, claim: string, context = ''): string {
    return `${claim}.${this.digest(purpose, claim, context)}`;
  }

  /** The claim, if the token is genuine. */
  open(purpose: string, token: string, context = ''): string | undefined {
    const claim = token.slice(0, Math.max(0, token.lastIndexOf('.')));
    return sameSecret(token, this.sign(purpose, claim, context)) ? claim : undefined;
  }
}
