interface Ping {
  readonly id: number;
  readonly sentAt: number;
  /** False for a ping that only tests a link which is not the route. */
  readonly measures: boolean;
  answered: boolean;
}

const KEPT_PINGS = 48;

/** Round trip, jitter and loss, from the latest pings. */
export class PingMeter {
  pingMs = 0;
  jitterMs = 0;
  private pings: Ping[] = [];
  private lastId = 0;
  private fresh = true;

  /** Returns the id to send. */
  start(now: number, measures: boolean): number {
    this.lastId = (this.lastId + 1) & 255;
    if (this.pings.push({ id: this.lastId, sentAt: now, measures, answered: false }) > KEPT_PINGS) this.pings.shift();
    return this.lastId;
  }

  /** `now` leaves out the time that the pong was held. Returns false for a pong that answers nothing. */
  finish(id: number, now: number): boolean {
    const ping = this.pings.findLast((other) => other.id === id);
    if (!ping || ping.answered) return false;
    ping.answered = true;
    if (!ping.measures && this.pingMs > 0) return true;
    const sample = Math.max(0, now - ping.sentAt);
    if (!this.fresh) this.jitterMs += (Math.abs(sample - this.pingMs) - this.jitterMs) / 8;
    this.pingMs = this.fresh ? sample : this.pingMs + (sample - this.pingMs) / 8;
    this.fresh = false;
    return true;
  }

  /** The next sample replaces the average, as after a change of route. */
  restart(): void {
    this.fresh = true;
  }

  /** The share of round trips that never ended. */
  loss(now: number): number {
    // Until a first pong, a slow route cannot be told from a lossy one.
    const overdue = now - (this.fresh ? 3000 : 2 * this.pingMs + 4 * this.jitterMs + 250);
    const judged = this.pings.filter(({ measures, sentAt }) => measures && sentAt < overdue);
    return judged.filter(({ answered }) => !answered).length / (judged.length || 1);
  }
}
