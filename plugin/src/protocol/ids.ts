import { sha256 } from '@noble/hashes/sha2';
import { ID_ALPHABET, randomId, spellId, type Random } from '../core/random.js';

const CODE_LENGTH = 8;
const LOBBY_ID_PREFIX = 'lobby-';

/** A one-way digest of the parts, spelled in `length` characters (32 at most). */
export function digestId(length: number, ...parts: (string | number)[]): string {
  return spellId(sha256(JSON.stringify(parts)).subarray(0, length));
}

/** Ids are digests of keys that stay private, so nobody can claim an id by merely having seen it. */
export const memberIdOf = (tabKey: string): string => digestId(16, 'member', tabKey);
export const guestIdOf = (deviceKey: string): string => digestId(24, 'player', deviceKey);

/** Where others dial one page load of a member. */
export const addressOf = (memberId: string, instance: string): string => `${memberId}-${instance}`;

export const randomCode = (random: Random): string => randomId(random, CODE_LENGTH).toUpperCase();

/** Without a server, those who ask for one name meet at codes that each can work out. */
export const codeForName = (game: string, version: string, name: string, index: number): string =>
  digestId(CODE_LENGTH, 'lobby', game, version, name, index).toUpperCase();

export const lobbyIdOf = (code: string): string => LOBBY_ID_PREFIX + code.toLowerCase();

function readCode(text: string): string | undefined {
  const plain = text
    .toLowerCase()
    .replace(LOBBY_ID_PREFIX, '')
    .replace(/[\s\p{P}\p{Cf}\u2212<>`]/gu, '')
    .replace(/o/g, '0')
    .replace(/[il]/g, '1');
  const isCode = plain.length === CODE_LENGTH && [...plain].every((letter) => ID_ALPHABET.includes(letter));
  return isCode ? plain.toUpperCase() : undefined;
}

/** The places where a link may hold a code, likeliest first. */
function partsOfLink(link: string): string[] {
  const named = [...link.matchAll(/[?&#/](?:lobby|code|join|room)[=/]([^&#/?]+)/gi)].map((match) => match[1]!);
  const others = link.replace(/^.*?\/\/[^/?#]*/, '').split(/[/?#&]/);
  const values = others.map((part) => part.slice(part.indexOf('=') + 1)).filter((value) => !/\.\w/.test(value));
  // Only the named places may be spelled loosely: a folder such as /my-arena1/ is no code.
  const exact = values.filter((value) => /^[\dA-Z]{4}-?[\dA-Z]{4}\W*$/.test(value));
  return [...named, ...exact, ...values.reverse()].map((part) => part.replace(/%20|\+/g, ''));
}

/** Finds the code in a lobby id, in a code as people type it, or in a pasted link. */
export function parseCode(input: string): string | undefined {
  const text = input.slice(0, 4096).normalize('NFKC').trim();
  return (/[/?#=]/.test(text) ? partsOfLink(text) : [text]).map(readCode).find(Boolean);
}
