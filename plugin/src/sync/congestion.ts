const CHECK_MS = 250;
const CALM_CHECKS = 8;
const MAX_STRIDE = 4;
/** Round trips this much over the best mean that a queue is filling somewhere. */
const QUEUE_MS = 150;
const QUEUE_BYTES = 16_384;
/** Checks in a row with most packets lost. An outage of bad Wi-Fi is shorter, and sending less would not help it. */
const LOSSY_CHECKS = 8;

/** Decides how many snapshots one viewer's path can take. */
export class Congestion {
  /** The viewer gets every `stride`th snapshot. */
  stride = 1;
  sent = 0;
  private acked = 0;
  private bestRoundTrip = Infinity;
  private recentRoundTrip = Infinity;
  private checkedAt = 0;
  private lossyChecks = 0;
  private calmChecks = 0;

  acknowledge(roundTrip: number): void {
    this.acked++;
    this.recentRoundTrip = Math.min(this.recentRoundTrip, roundTrip);
  }

  check(now: number, bufferedBytes: number): void {
    if (now - this.checkedAt < CHECK_MS) return;
    const { acked, recentRoundTrip } = this;
    // The best creeps up, so that a slower route becomes the norm in time.
    this.bestRoundTrip = Math.min(this.bestRoundTrip + 2, recentRoundTrip);
    this.lossyChecks = acked > 0 && acked * 2 < this.sent ? this.lossyChecks + 1 : 0;
    const isQueueing = bufferedBytes > QUEUE_BYTES || (acked > 0 && recentRoundTrip > this.bestRoundTrip + QUEUE_MS);
    if (isQueueing || this.lossyChecks >= LOSSY_CHECKS) {
      this.stride = Math.min(MAX_STRIDE, this.stride * 2);
      this.calmChecks = 0;
    } else if (++this.calmChecks % CALM_CHECKS === 0) {
      this.stride = Math.max(1, this.stride - 1);
    }
    this.checkedAt = now;
    this.sent = this.acked = 0;
    this.recentRoundTrip = Infinity;
  }
}
