import { NetError } from '../../core/errors.js';
import type { Link, Switchboard, TransportContext } from '../../protocol/transport.js';
import { awaitGreeting, type Greeting } from './greeting.js';

export interface Phone {
  readonly context: TransportContext;
  dial(address: string, label: string): Promise<Link>;
  listen(address: string): Promise<Switchboard>;
}

/** A host's greeting, and the link to its hub. */
export interface Answer extends Greeting {
  readonly link: Link;
  close(): void;
}

export interface HostCall {
  readonly code: string;
  /** The host that the caller has lost, to which it needs no referral. */
  readonly lost: string;
  /** A link to the first address that is open already. */
  readonly warm?: Link;
  readonly onReferral?: () => void;
}

/** A call for a hub is labelled `hub`, the lobby's code, and `STANDBY` or the host that the caller has lost. */
export const HUB_LABEL = /^hub:([\dA-Z]{8}):([a-z\d-]{0,64})$/;
export const STANDBY = 'standby';
/** Longer than any call rings. */
export const CALL_PATIENCE_MS = 13_000;

const MAX_REFERRALS = 3;

export const hubLabel = (code: string, lost: string): string => `hub:${code}:${lost}`;

export const hostUnreachable = (): NetError =>
  new NetError('host-unreachable', "The lobby's host cannot be reached now. Try again shortly.");

/** Calls an address, and whoever it refers to, until a page says that it hosts the lobby. */
export async function reachHost(phone: Phone, address: string, call: HostCall): Promise<Answer> {
  for (let referrals = 0; ; referrals++) {
    const link =
      (referrals === 0 && call.warm) ||
      (await phone.dial(address, hubLabel(call.code, call.lost)).catch((error: unknown) => {
        throw referrals > 0 ? hostUnreachable() : error;
      }));
    const greeting = await awaitGreeting(link, phone.context.runtime.clock);
    if (greeting.rank) return { ...greeting, link, close: () => link.close() };
    link.close();
    if (!greeting.host || greeting.host === phone.context.address) {
      throw new NetError('peer-not-found', 'The page that was called knows no host.');
    }
    call.onReferral?.();
    if (referrals === MAX_REFERRALS) throw hostUnreachable();
    address = greeting.host;
  }
}
