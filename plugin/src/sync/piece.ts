import { TENANTS } from './layout.js';
import { around, type Page, type Track } from './page.js';
import type { Timeline } from './timeline.js';

const MAX_EXTRAPOLATION_MS = 150;

type Row = Float64Array | null;

/** Which snapshots shape a stretch of a replica's path, and how much. Most entities of a page share one. */
export class Piece {
  /** It runs from `current` to `next`. `before` and `after` shape its ends. Each is null where unknown. */
  before: Row = null;
  current: Row = null;
  next: Row = null;
  after: Row = null;
  /** On the sender's clock, in ms. It starts to move at `from`, moves for `span` and ends at `until`. */
  currentTime = NaN;
  from = NaN;
  span = NaN;
  until = NaN;
  /** The reciprocals of the times between its rows. */
  perEarlier = NaN;
  perSpan = NaN;
  perLater = NaN;
  /** The weights of the neighbouring slopes in the tangents of the parabolas through each three snapshots. */
  beforeWeight = NaN;
  afterWeight = NaN;
  /** Without `after`, whether the piece goes on bending. */
  bend = 0;
  /** What it was planned for, if it may be shared. */
  private page: Page | null = null;
  private version = 0;
  private mask = 0;
  private time = NaN;
  private since = NaN;

  /** Whether the plan for another entity holds for this one too. */
  suits({ page, cell, tenant, since }: Track, { frame: { time } }: Timeline): boolean {
    if (page !== this.page || page.version !== this.version || time !== this.time) return false;
    if (page.present[cell] !== this.mask || since > this.since) return false;
    const at = (cell + 1) * page.layout.width - 1;
    const jumps = this.current![at];
    const isUnbroken = this.before![at] === jumps && this.next![at] === jumps;
    return isUnbroken && (this.after === null || this.after[at] === jumps) && (jumps & (TENANTS - 1)) === tenant;
  }

  /**
   * Plans for an entity whose jump counter was `jumps` at `knownTime`. With no snapshot ahead, it runs to `endTime`
   * if that is finite.
   */
  plan(track: Track | null, timeline: Timeline, knownTime: number, jumps: number, endTime: number): void {
    let before: Row = null;
    let after: Row = null;
    let beforeTime = 0;
    let afterTime = 0;
    let from = knownTime;
    let until = endTime;
    this.page = this.current = this.next = null;
    if (track) {
      const { page, cell } = track;
      const { rows, times, gaps, seqs } = page;
      const jumpsAt = (cell + 1) * page.layout.width - 1;
      track.find(timeline.frame);
      const older = around[0];
      const current = around[1];
      const next = around[2];
      if (current >= 0 && times[current] >= from) {
        this.current = rows[current];
        this.currentTime = from = times[current];
        jumps = rows[current][jumpsAt];
        if (older >= 0 && rows[older][jumpsAt] === jumps) {
          beforeTime = Math.max(times[older], from - gaps[current] * (seqs[current] - seqs[older]));
          if (beforeTime < from) before = rows[older];
        }
      }
      if (next >= 0) {
        until = times[next];
        // Before a teleport the replica waits where it was: running on could carry it towards the target.
        if (rows[next][jumpsAt] === jumps) this.next = rows[next];
        // An idle sender skips snapshots. The motion then began only just before the one that shows it.
        if (current >= 0) from = Math.max(from, until - gaps[next] * (seqs[next] - seqs[current]));
      }
      if (around[3] >= 0 && rows[around[3]][jumpsAt] === jumps) {
        after = rows[around[3]];
        afterTime = times[around[3]];
      }
      if (before && this.next) {
        this.page = page;
        this.version = page.version;
        this.mask = page.present[cell];
        this.time = timeline.time;
        this.since = times[older];
      }
    }
    const span = (this.span = until === Infinity ? MAX_EXTRAPOLATION_MS : Math.max(1e-3, until - from));
    const earlier = from - beforeTime;
    const later = afterTime - until;
    this.before = before;
    this.after = after;
    this.from = from;
    this.until = until;
    this.perEarlier = 1 / earlier;
    this.perSpan = 1 / span;
    this.perLater = 1 / later;
    this.beforeWeight = before ? span / (span + earlier) : 0;
    this.afterWeight = span / (span + later);
    // Across a lost snapshot a parabola would end far too fast after a jump or a bounce.
    this.bend = span > earlier * 1.5 ? 0 : 1;
  }
}
