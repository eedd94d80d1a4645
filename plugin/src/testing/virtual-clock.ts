import type { Cancel, Clock } from '../core/clock.js';
import { NetError, requireArgument } from '../core/errors.js';

interface Timer {
  readonly at: number;
  readonly serial: number;
  callback: (() => void) | null;
}

/** Virtual time starts here on the wall clock: the start of 2030, in UTC. */
const EPOCH_MS = Date.UTC(2030, 0, 1);
/** How long `run` lets a promise take. */
const RUN_LIMIT_MS = 10 * 60_000;

const isBefore = (a: Timer, b: Timer): boolean => a.at < b.at || (a.at === b.at && a.serial < b.serial);

/** Resolves once every pending promise callback has run. It does not depend on timers that a test may fake. */
function createYield(): () => Promise<unknown> {
  const timers = globalThis.process?.getBuiltinModule?.('node:timers');
  if (timers) return () => new Promise((resolve) => timers.setImmediate(resolve));
  return () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => resolve(port1.close());
      port2.postMessage(null);
    });
}

/** Time that moves only when told to. Timers fire in order, and promises settle between them. */
export class VirtualClock implements Clock {
  private time = 0;
  private lastSerial = 0;
  /** A binary heap. */
  private readonly timers: Timer[] = [];
  private readonly settle = createYield();

  now(): number {
    return this.time;
  }

  wallNow(): number {
    return EPOCH_MS + Math.floor(this.time);
  }

  defer(callback: () => void): void {
    void Promise.resolve().then(callback);
  }

  after(ms: number, callback: () => void): Cancel {
    const { timers } = this;
    const timer: Timer = { at: this.time + (ms > 0 ? ms : 0), serial: ++this.lastSerial, callback };
    let index = timers.length;
    for (let parent; index > 0 && isBefore(timer, timers[(parent = (index - 1) >> 1)]!); index = parent) {
      timers[index] = timers[parent]!;
    }
    timers[index] = timer;
    return () => void (timer.callback = null);
  }

  async advance(ms: number): Promise<void> {
    requireArgument(Number.isFinite(ms) && ms >= 0, 'advance takes a number of milliseconds, from 0.');
    const end = this.time + ms;
    do await this.settle();
    while (this.fireNext(end));
    this.time = Math.max(this.time, end);
  }

  async run<Result>(promise: PromiseLike<Result> | Result): Promise<Result> {
    let settled = false;
    const result = Promise.resolve(promise).finally(() => (settled = true));
    result.catch(() => {});
    const end = this.time + RUN_LIMIT_MS;
    do await this.settle();
    while (!settled && this.fireNext(end));
    if (settled) return result;
    throw new NetError('timeout', 'The promise did not settle within ten minutes of virtual time.');
  }

  /** Fires the timers that are already set for the next moment, unless that lies after `end`. */
  private fireNext(end: number): boolean {
    const { timers, lastSerial } = this;
    while (timers[0] && !timers[0].callback) this.pop();
    const at = timers[0]?.at ?? Infinity;
    if (at > end) return false;
    this.time = at;
    while (timers[0]?.at === at && timers[0].serial <= lastSerial) this.pop().callback?.();
    return true;
  }

  private pop(): Timer {
    const { timers } = this;
    const first = timers[0]!;
    const last = timers.pop()!;
    if (timers.length === 0) return first;
    let index = 0;
    for (let child; (child = 2 * index + 1) < timers.length; index = child) {
      if (child + 1 < timers.length && isBefore(timers[child + 1]!, timers[child]!)) child++;
      if (!isBefore(timers[child]!, last)) break;
      timers[index] = timers[child]!;
    }
    timers[index] = last;
    return first;
  }
}
