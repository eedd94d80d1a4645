import { invalidSetting } from './settings.js';

/** Strings, which are kept, and what gets into settings files: comments, no-break spaces and trailing commas. */
const STRING = /"(?:[^"\\\n]|\\.)*"/.source;
const COMMENTS = new RegExp(`(${STRING})|\u00A0|//[^\\n]*|/\\*[^]*?(?:\\*/|$)`, 'g');
const TRAILING_COMMAS = new RegExp(`(${STRING})|,(?=\\s*[\\]}])`, 'g');

const lineAt = (text: string, index: number): number => text.slice(0, index).split('\n').length;

/** JSON starts with an ASCII character, so its zero byte gives UTF-16 away even without a byte-order mark. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}

/** The longest start of the text that is wrong only in ending too soon. The parser's own message quotes the text. */
function faultIn(json: string): number {
  const isUnfinished = (start: string): boolean => {
    try {
      JSON.parse(start);
      return true;
    } catch (error) {
      const { message } = error as Error;
      return /end of JSON/.test(message) || Number(/at position (\d+)/.exec(message)?.[1]) >= start.length;
    }
  };
  let [good, bad] = [0, json.length + 1];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if (isUnfinished(json.slice(0, middle))) good = middle;
    else bad = middle;
  }
  return good;
}

/** Reads JSON as editors and shells save it. Throws `invalid-config` with the line at fault, and none of its text. */
export function parseConfig(bytes: Uint8Array, name: string): Record<string, unknown> {
  const decoded = new TextDecoder(encodingOf(bytes)).decode(bytes);
  const text = decoded.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
  const blank = (match: string, kept?: string): string => kept ?? match.replace(/[^\n]/g, ' ');
  const json = text.replace(COMMENTS, blank).replace(TRAILING_COMMAS, blank);
  const unreadable = json.search(/[\uFFFD\0]/);
  if (unreadable >= 0) {
    throw invalidSetting(name, `is neither UTF-8 nor UTF-16 (line ${lineAt(json, unreadable)}). Save it as UTF-8`);
  }
  // A failed copy must not start a server without its origins and definitions.
  if (!json.trim()) throw invalidSetting(name, 'is empty. For the defaults, write {}');
  let config: unknown;
  try {
    config = JSON.parse(json);
  } catch {
    const index = faultIn(json);
    const column = index - json.slice(0, index).lastIndexOf('\n');
    const hint = json[index - 1] === '\\' ? '. Write a backslash twice, or use / in a path' : '';
    throw invalidSetting(name, `is not valid JSON at line ${lineAt(json, index)}, column ${column}${hint}`);
  }
  if (typeof config === 'object' && config && !Array.isArray(config)) return config as Record<string, unknown>;
  throw invalidSetting(name, 'must hold one JSON object');
}
