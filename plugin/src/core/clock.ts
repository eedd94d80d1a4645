/** Stops a timer. Calling it again does nothing. */
export type Cancel = () => void;

/** All the time that the rules know. Every figure is in milliseconds. */
export interface Clock {
  /** Monotonic time from an arbitrary origin. */
  now(): number;
  /** Time since 1970, for what is stored or signed. It may step. */
  wallNow(): number;
  /** Calls back once after `ms`. */
  after(ms: number, callback: () => void): Cancel;
  /** Calls back as soon as the running code is done. */
  defer(callback: () => void): void;
}

export function every(clock: Clock, ms: number, callback: () => void): Cancel {
  let cancel = clock.after(ms, tick);
  function tick(): void {
    cancel = clock.after(ms, tick);
    callback();
  }
  return () => cancel();
}

export function delay(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}
