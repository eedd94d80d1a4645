import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import ipaddr from 'ipaddr.js';
import proxyAddr from 'proxy-addr';

/** What is read of a request. */
export interface Visitor {
  readonly headers: IncomingHttpHeaders;
  readonly socket: { readonly remoteAddress?: string };
}

const WILDCARD_LABEL = 'any-subdomain';

/** The form in which a browser would send the site, with `*` kept for any subdomain. Throws if it is no site. */
export function parseOriginPattern(site: string): string | undefined {
  if (site === '*' || site === 'null') return site;
  const { protocol, host } = new URL(site.replace('://*.', `://${WILDCARD_LABEL}.`));
  return host && !host.includes('*') ? `${protocol}//${host.replace(`${WILDCARD_LABEL}.`, '*.')}` : undefined;
}

/** An IPv4 address, or the /64 of an IPv6 one, since one household holds all of that. */
function networkOf(address: string | undefined): string | undefined {
  // Some proxies append the client's port.
  const bare = address?.replace(/^\[(.*)](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
  if (!bare || !ipaddr.isValid(bare)) return undefined;
  const parsed = ipaddr.process(bare);
  if (!(parsed instanceof ipaddr.IPv6)) return parsed.toString();
  return `${new ipaddr.IPv6([...parsed.parts.slice(0, 4), 0, 0, 0, 0]).toString()}/64`;
}

/** Who a request comes from, and whether its page may connect. */
export class Access {
  private readonly trusts: (address: string, hop: number) => boolean;

  constructor(
    private readonly origins: readonly string[] | undefined,
    trustProxy: string[],
  ) {
    this.trusts = proxyAddr.compile(trustProxy);
  }

  isProxy(address: string | undefined): boolean {
    return address !== undefined && this.trusts(address, 0);
  }

  /** The key under which the limits for each address count a request. */
  addressOf(visitor: Visitor): string {
    const peer = visitor.socket.remoteAddress;
    const forwarded = this.isProxy(peer) ? networkOf(proxyAddr(visitor as IncomingMessage, this.trusts)) : undefined;
    return forwarded ?? networkOf(peer) ?? 'unknown';
  }

  /** A client that is no browser sends no origin, and the server's own pages are always welcome. */
  allowsOrigin({ origin, host }: IncomingHttpHeaders): boolean {
    if (!this.origins || origin === undefined || origin.split('://')[1] === (host ?? '')) return true;
    return this.origins.some((pattern) => {
      const [before = '', after] = pattern.split('*');
      return after === undefined ? origin === pattern : origin.startsWith(before) && origin.endsWith(after);
    });
  }
}

export const originRefusal = (origin = ''): string =>
  `This server does not take pages from ${origin.slice(0, 200)}. Add that site to its "origins" setting.`;
