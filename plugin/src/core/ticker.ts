import { every, type Cancel, type Clock } from './clock.js';

/** A tick later than this means that the whole process stood still. */
const STALL_MS = 250;

/**
 * Ticks every `ms`. `stalledMs` is how long this process was frozen since the last tick. What others sent
 * meanwhile may still be unread, so that time must not count as their silence.
 */
export function startTicker(clock: Clock, ms: number, tick: (now: number, stalledMs: number) => void): Cancel {
  let last = clock.now();
  return every(clock, ms, () => {
    const now = clock.now();
    const lateMs = now - last - ms;
    last = now;
    tick(now, lateMs > STALL_MS ? lateMs : 0);
  });
}
