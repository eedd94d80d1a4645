import type { Rate } from '../core/rate-limit.js';

const MIB = 1024 * 1024;

/** What a hub lets one client or one network address do. */
export interface HubLimits {
  /** For each client. */
  requests: Rate;
  /** For each client. */
  requestBytes: Rate;
  /** For each sender. */
  relayPackets: Rate;
  /** For each sender. */
  relayBytes: Rate;
  /** For each address: connections that bring no signed identity. */
  newGuests: Rate;
  /** For each address: wrong codes and wrong passwords. */
  wrongGuesses: Rate;
  connectionsPerAddress: number;
  lobbiesPerAddress: number;
  lobbiesPerMember: number;
  /** On one process. */
  lobbies: number;
  /** A client that lets more than this wait unread is disconnected. */
  unreadBytes: number;
  /** On one process: bytes unread or half received. Past it, the clients who hold the most are disconnected. */
  bufferedBytes: number;
}

export const DEFAULT_HUB_LIMITS: HubLimits = {
  requests: { perSecond: 200, burst: 2000 },
  requestBytes: { perSecond: 4 * MIB, burst: 32 * MIB },
  relayPackets: { perSecond: 30_000, burst: 60_000 },
  relayBytes: { perSecond: 16 * MIB, burst: 64 * MIB },
  newGuests: { perSecond: 5, burst: 2000 },
  wrongGuesses: { perSecond: 1, burst: 200 },
  connectionsPerAddress: 2000,
  lobbiesPerAddress: 2000,
  lobbiesPerMember: 256,
  lobbies: 20_000,
  unreadBytes: 8 * MIB,
  bufferedBytes: 256 * MIB,
};

/** Counts what each key holds, and forgets keys that hold nothing. */
export class Tally {
  private readonly counts = new Map<string, number>();

  of(key: string): number {
    return this.counts.get(key) ?? 0;
  }

  add(key: string, change: number): void {
    const count = this.of(key) + change;
    if (count > 0) this.counts.set(key, count);
    else this.counts.delete(key);
  }
}
