import { NetError } from '../../core/errors.js';

/** Reads a server's address as people write it, and returns its `http:` or `https:` form. */
export function parseServerUrl(url: string): URL {
  try {
    const text = url.trim().replace(/^ws(s?:\/\/)/i, 'http$1');
    const page = typeof location === 'undefined' ? undefined : location;
    const scheme = page?.protocol === 'https:' ? 'https' : 'http';
    // Unchecked, "localhost:2567" would be read as a scheme, and "example.com" as a path on the page's own host.
    const isBare = !/^([a-z]+:\/|\.{0,2}\/)/i.test(text);
    const parsed = new URL(isBare ? `${scheme}://${text}` : text, page?.href);
    if (/^https?:$/.test(parsed.protocol)) return parsed;
  } catch {
    // Reported below.
  }
  throw new NetError(
    'invalid-argument',
    `The url ${JSON.stringify(url)} is not a server's address. It looks like 'http://localhost:2567'.`,
  );
}

/** The host and path, which stay the same however an address is written. */
export const hostAndPath = ({ host, pathname }: URL): string => host + pathname.replace(/\/+$/, '');
