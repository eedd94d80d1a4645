import { TENANTS } from './layout.js';
import { around } from './page.js';
import { scratch } from './pose.js';
import type { EntityRecord } from './record.js';
import type { Timeline } from './timeline.js';

const MAX_EXTRAPOLATION_MS = 150;
/** Bounds of the time over which an error is worked off. */
const MIN_DECAY_MS = 25;
const MAX_DECAY_MS = 200;
/** Within those, a correction adds at most this share to the replica's speed, so that it neither stalls nor leaps. */
const CORRECTION_SHARE = 0.4;
const CORRECTION_STEPS_PER_MS = 0.6;

/** For each column: the four terms of its cubic in ms, and its error. */
const TERMS = 5;

/** A replica's path through its snapshots. One piece is fitted at a time, so most frames only evaluate a cubic. */
export class Curve {
  /** Set when the record's `values` have moved on to another snapshot. */
  stepped = true;
  private readonly terms: Float64Array;
  /** When the record's `values` held, on the sender's clock. */
  private valuesTime = -Infinity;
  /** The piece starts at `from`, moves for `span` ms and is replaced at `until`. */
  private from = 0;
  private span = 0;
  private until = -Infinity;
  private elapsed = 0;
  /** The page's version when a piece was fitted with no snapshot ahead; otherwise -1. */
  private starvedAt = -1;
  private errorSince = -Infinity;
  private decayMs = MIN_DECAY_MS;
  /** The jump counter that the piece belongs to; NaN if the next piece need not join it. */
  private jumps = NaN;
  private last: Float64Array | null = null;
  private lastTime = 0;

  constructor(
    private readonly record: EntityRecord,
    private timeline: Timeline,
  ) {
    this.terms = new Float64Array(record.layout.smooth * TERMS);
  }

  /** Starts from the record's `values`, which held at `time`. With `joins`, it glides there from what is on show. */
  restart(timeline: Timeline, time: number, joins: boolean): void {
    const { values } = this.record;
    this.timeline = timeline;
    this.valuesTime = time;
    this.last = null;
    this.stepped = true;
    this.until = -Infinity;
    this.starvedAt = 0;
    this.from = NaN;
    this.jumps = joins && !isNaN(this.jumps) ? values[values.length - 1] : NaN;
  }

  /** The owner has let go at this pose: run to it and stop. */
  endAt(time: number, values: Float64Array): void {
    this.last = values;
    this.lastTime = time;
    if (this.starvedAt >= 0) this.until = -Infinity;
  }

  /** Puts this frame's smooth columns in `scratch`. */
  evaluate(steps: Float64Array): void {
    const { starvedAt } = this;
    if (this.timeline.time >= this.until || (starvedAt >= 0 && starvedAt !== (this.record.track?.page.version ?? 0))) {
      // Pieces that end on a snapshot join by themselves. A guess does not, so its error is carried.
      if (starvedAt >= 0) this.compute(steps);
      const { jumps } = this;
      this.fit();
      if (jumps !== this.jumps) this.errorSince = -Infinity;
      else if (starvedAt >= 0) this.carry(steps);
    }
    this.compute(steps);
  }

  private compute(steps: Float64Array): void {
    const { terms, timeline } = this;
    // After a restart `from` is NaN, and the old piece stays where it was last shown.
    if (this.from === this.from) this.elapsed = Math.max(0, Math.min(this.span, timeline.time - this.from));
    const t = this.elapsed;
    const share = Math.max(0, 1 - (timeline.now - this.errorSince) / this.decayMs);
    for (let column = 0, at = 0; column < steps.length; column++, at += TERMS) {
      const value = terms[at] + t * (terms[at + 1] + t * (terms[at + 2] + t * terms[at + 3]));
      scratch[column] = (value + terms[at + 4] * share) * steps[column];
    }
  }

  /** Takes the way from the new piece to the pose in `scratch` as the error. */
  private carry(steps: Float64Array): void {
    const { terms } = this;
    for (let column = 0; column < steps.length; column++) terms[column * TERMS + 4] = scratch[column];
    this.errorSince = -Infinity;
    this.compute(steps);
    const t = this.elapsed;
    let distance = 0;
    let speed = 0;
    for (let column = 0, at = 0; column < steps.length; column++, at += TERMS) {
      const error = (terms[at + 4] = (terms[at + 4] - scratch[column]) / steps[column]);
      if (error !== 0) this.errorSince = this.timeline.now;
      if (column >= this.record.layout.dims) continue;
      distance += error * error;
      speed += (terms[at + 1] + t * (2 * terms[at + 2] + 3 * t * terms[at + 3])) ** 2;
    }
    const gentle = Math.sqrt(distance) / (Math.sqrt(speed) * CORRECTION_SHARE + CORRECTION_STEPS_PER_MS);
    // An error too large to hide is better over quickly.
    this.decayMs = gentle > MAX_DECAY_MS ? MIN_DECAY_MS : Math.max(MIN_DECAY_MS, gentle);
  }

  private fit(): void {
    const { terms, last, record } = this;
    const { track, values } = record;
    const { smooth, width } = record.layout;
    const { time } = this.timeline;
    const jumpsAt = width - 1;
    // The piece runs from `values` to `next`. `before` and `after` shape its ends, and are null where unknown.
    let before: Float64Array | null = null;
    let next: Float64Array | null = null;
    let after: Float64Array | null = null;
    let at = 0;
    let nextAt = 0;
    let beforeTime = 0;
    let nextTime = Infinity;
    let afterTime = 0;
    let from = this.valuesTime;
    if (last && time >= this.lastTime) {
      values.set(last);
      this.stepped = true;
    } else if (track) {
      const { rows, times, gaps, seqs } = track.page;
      track.find(this.timeline);
      nextAt = at = track.cell * width;
      const current = around[1];
      if (current >= 0 && times[current] > from) {
        const row = rows[current];
        for (let column = 0; column < width; column++) values[column] = row[at + column] + track.anchor[column];
        this.valuesTime = from = times[current];
        this.stepped = true;
      }
      if (around[0] >= 0 && times[current] === from) {
        before = rows[around[0]];
        beforeTime = Math.max(times[around[0]], from - gaps[current] * (seqs[current] - seqs[around[0]]));
      }
      if (around[2] >= 0) {
        next = rows[around[2]];
        nextTime = times[around[2]];
        // An idle sender skips snapshots. The motion then began only just before the one that shows it.
        if (current >= 0) from = Math.max(from, nextTime - gaps[around[2]] * (seqs[around[2]] - seqs[current]));
      }
      if (around[3] >= 0) {
        after = rows[around[3]];
        afterTime = times[around[3]];
      }
    }
    if (last && !next && time < this.lastTime) {
      next = last;
      nextAt = 0;
      nextTime = this.lastTime;
    }
    const jumps = (this.jumps = values[jumpsAt]);
    if (before && (before[at + jumpsAt] !== jumps || beforeTime >= from)) before = null;
    if (after && after[at + jumpsAt] !== jumps) after = null;
    this.starvedAt = next ? -1 : (track?.page.version ?? 0);
    this.from = from;
    this.until = next ? nextTime : last && time < this.lastTime ? this.lastTime : Infinity;
    // Before a teleport the replica waits where it was: running on could carry it towards the target.
    const moves = next !== null && Math.floor(next[nextAt + jumpsAt] / TENANTS) === Math.floor(jumps / TENANTS);
    const span = (this.span = !next ? MAX_EXTRAPOLATION_MS : Math.max(1e-3, nextTime - from));
    const earlier = from - beforeTime;
    const later = afterTime - nextTime;

    for (let column = 0, term = 0; column < smooth; column++, term += TERMS) {
      terms[term] = values[column];
      const value = values[column] - (track ? track.anchor[column] : 0);
      const slopeBefore = before ? (value - before[at + column]) / earlier : 0;
      const slope = moves ? (next![nextAt + column] - (next === last ? values[column] : value)) / span : 0;
      terms[term + 1] = next ? 0 : slopeBefore;
      terms[term + 2] = terms[term + 3] = 0;
      if (slope === 0) continue;
      // Tangents of the parabolas through each three snapshots, as shares of the slope.
      let start = before ? (slopeBefore * span + slope * earlier) / ((span + earlier) * slope) : 1;
      let end = 2 - start;
      // Across a lost snapshot a parabola would end far too fast after a jump or a bounce.
      if (span > earlier * 1.5) end = 1;
      if (after) {
        end =
          (slope * later + ((after[at + column] - next![nextAt + column]) / later) * span) / ((span + later) * slope);
      }
      // Unless the motion turns back here, the piece keeps within the range of its ends, so nothing dips into a floor.
      if (start >= 0) {
        start = Math.min(start, 3);
        end = Math.max(0, Math.min(end, 3));
      }
      terms[term + 1] = slope * start;
      terms[term + 2] = (slope * (3 - 2 * start - end)) / span;
      terms[term + 3] = (slope * (start + end - 2)) / (span * span);
    }
  }
}
