import { getHeapStatistics } from 'node:v8';

function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** What meters count: milliseconds of CPU, or bytes allocated on the heap. */
export const GAUGES = { time: cpuMs, heap: () => getHeapStatistics().used_heap_size };

/** Adds up a gauge over the calls that it is given. */
export class Meter {
  total = 0;

  constructor(gauge) {
    this.gauge = gauge;
    /** What one reading itself costs. */
    this.tare = Math.min(...Array.from({ length: 200 }, () => Math.abs(gauge() - gauge())));
  }

  run(call) {
    const before = this.gauge();
    call();
    this.total += this.gauge() - before - this.tare;
  }

  /** Within `run`, leaves a call out. */
  exclude(call) {
    const before = this.gauge();
    call();
    this.total -= this.gauge() - before + this.tare;
  }

  wrap(call) {
    return (...args) => this.run(() => call(...args));
  }
}

export const createMeters = (gauge = GAUGES.time) => ({
  send: new Meter(gauge),
  receive: new Meter(gauge),
  smooth: new Meter(gauge),
});
