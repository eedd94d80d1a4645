import { randomId, type Random } from '../core/random.js';
import type { Tab } from '../protocol/transport.js';

/** Where there is no session storage, or it is blocked, a reloaded page is simply a new member. */
export const browserTab: Tab = {
  take(key) {
    try {
      const value = sessionStorage.getItem(key);
      sessionStorage.removeItem(key);
      return value;
    } catch {
      return null;
    }
  },
  leave(key, value) {
    try {
      sessionStorage.setItem(key, value);
    } catch {
      // The seat runs out by itself.
    }
  },
  onUnload(listener) {
    globalThis.addEventListener?.('pagehide', listener);
    return () => globalThis.removeEventListener?.('pagehide', listener);
  },
};

/** What a page leaves for its next load: `1`, the tab's key, its count of loads, and the codes of its lobbies, with spaces between. */
export interface TabMemory {
  readonly tabKey: string;
  readonly load: number;
  readonly codes: readonly string[];
}

export const writeTabMemory = ({ tabKey, load, codes }: TabMemory): string => ['1', tabKey, load, ...codes].join(' ');

export function readTabMemory(text: string | null, random: Random): TabMemory {
  const [, tabKey = randomId(random, 26), load = 0, ...codes] =
    text && /^1 \w{26} \d{1,9}( [\dA-Z]{8})*$/.test(text) ? text.split(' ') : [];
  return { tabKey, load: Number(load) + 1, codes };
}
