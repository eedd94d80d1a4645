/** Snapshots whose transit times count. */
const WINDOW = 128;
const PERCENTILE = 0.95;
/** Covers most of the slowest twentieth, and shortens the guess after a loss. */
const MARGIN_MS = 3;
/** A link with much jitter has outages too, so its margin is this share of the spread. */
const MARGIN_SHARE = 0.15;
/** Time runs at most this much fast or slow while the delay adjusts. */
export const MAX_SLEW = 0.05;
/** A transit time this far out of line is a stall or a stepped clock, not jitter. */
const OUTLIER_MS = 300;
const STEP_CONFIRM_MS = 500;
/** While so few samples are in, a poor first guess is dropped at once. */
const SETTLING_SAMPLES = 10;
const SETTLING_JUMP_MS = 100;

export function approach(value: number, target: number, maxStep: number): number {
  return value + Math.max(-maxStep, Math.min(maxStep, target - value));
}

/** One frame, on the sender's clock and on this member's, in ms. */
export class Moment {
  time = -Infinity;
  now = 0;
}

/** The moment of one sender's past that is on show here: late enough that the next snapshot has mostly come. */
export class Timeline {
  frame = new Moment();
  previous = new Moment();
  /** This member's time less `time`. It includes the difference between the two clocks. */
  private offset = NaN;
  private target = NaN;
  private readonly needs = new Float64Array(WINDOW);
  private count = 0;
  private fastest = Infinity;
  private meanTransit = 0;
  private lateSince = Infinity;

  get time(): number {
    return this.frame.time;
  }

  /** How long a snapshot waits here on average. */
  get delayMs(): number {
    return this.count > 0 ? Math.max(0, this.offset - this.meanTransit) : 0;
  }

  /** Starts the clock for a sender who has sent no snapshot yet. */
  guess(transit: number, gap: number): void {
    if (this.count === 0) this.offset = this.target = transit + gap;
  }

  /** Takes a snapshot's arrival time less its stamp, and the time since the sender's previous one. */
  sample(transit: number, gap: number, now: number): void {
    if (this.count > 0 && transit < this.fastest - OUTLIER_MS) return this.restart(transit);
    if (this.count > 0 && transit > this.target + OUTLIER_MS) {
      this.lateSince = Math.min(this.lateSince, now);
      if (now - this.lateSince > STEP_CONFIRM_MS) this.restart(transit);
      return;
    }
    this.lateSince = Infinity;
    this.fastest = Math.min(this.fastest, transit);
    this.needs[this.count++ % WINDOW] = transit + gap;
    this.meanTransit += (transit - this.meanTransit) / Math.min(this.count, WINDOW / 4);
    const isSettling = this.count <= SETTLING_SAMPLES;
    if (!isSettling && this.count % 4 !== 0) return;
    const sorted = this.needs.slice(0, this.count).sort();
    const usual = sorted[Math.floor((sorted.length - 1) * PERCENTILE + 0.5)];
    this.target = usual + Math.max(MARGIN_MS, (usual - sorted[0]) * MARGIN_SHARE);
    if (isSettling && !(Math.abs(this.target - this.offset) < SETTLING_JUMP_MS)) this.offset = this.target;
    if (this.count % WINDOW === 0) this.fastest = sorted[0] - gap;
  }

  advance(now: number): void {
    const { previous: frame, frame: previous } = this;
    this.offset = approach(this.offset, this.target, (now - previous.now) * MAX_SLEW);
    this.previous = previous;
    this.frame = frame;
    frame.now = now;
    if (!isNaN(this.offset)) frame.time = now - this.offset;
  }

  /** One of the clocks has stepped, or the route has changed for good: the past says nothing any more. */
  private restart(transit: number): void {
    const delay = this.delayMs;
    this.count = 0;
    this.fastest = this.lateSince = Infinity;
    this.guess(transit, delay);
  }
}
