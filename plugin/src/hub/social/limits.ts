import { NetError } from '../../core/errors.js';
import { KeyedBuckets, type Rate } from '../../core/rate-limit.js';
import type { Hub } from '../hub.js';

/** Counts friends and unanswered requests together, so that every request can be accepted. */
export const MAX_FRIENDS = 500;
export const MAX_OUTGOING_REQUESTS = 100;
export const MAX_INCOMING_REQUESTS = 200;
export const MAX_BLOCKS = 1000;
export const MAX_PROPERTIES = 16;
export const MAX_TTL_MS = 3_600_000;
/** What someone who does not own a lobby may reserve in it. */
export const MAX_OUTSIDER_SEATS = 16;
export const MAX_OUTSIDER_TTL_MS = 60_000;

export const RATES = {
  /** Calls that read or write stored friendships. */
  friendCalls: { perSecond: 10, burst: 1000 },
  /** Each is answered with the whole list. A client asks once for each connection. */
  watches: { perSecond: 1, burst: 60 },
  friendRequests: { perSecond: 0.2, burst: 120 },
  invitations: { perSecond: 1, burst: 250 },
  /** Requests and invitations from one player to one other. */
  approaches: { perSecond: 0.1, burst: 10 },
  /** Faster changes are not refused: friends get the latest. */
  presence: { perSecond: 2, burst: 10 },
  searches: { perSecond: 10, burst: 200 },
  tickets: { perSecond: 1, burst: 60 },
} satisfies Record<string, Rate>;

const SWEEP_MS = 1000;

/** Calls back on the hub's tick, but only once in `ms`. */
export function onEvery(hub: Hub, ms: number, callback: (now: number) => void): void {
  let dueAt = 0;
  hub.on('tick', (now) => {
    if (now < dueAt) return;
    dueAt = now + ms;
    callback(now);
  });
}

export const onSweep = (hub: Hub, callback: (now: number) => void): void => onEvery(hub, SWEEP_MS, callback);

/** Charges a key for one use, or throws `rate-limited`. */
export type Limiter = (key: string) => void;

export function createLimiter(hub: Hub, rate: Rate, what: string): Limiter {
  const buckets = new KeyedBuckets(rate);
  onSweep(hub, (now) => buckets.sweep(now));
  return (key) => {
    if (!buckets.take(key, hub.clock.now())) throw new NetError('rate-limited', `Too many ${what}. Wait a moment.`);
  };
}
