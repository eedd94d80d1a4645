import { Piece } from './piece.js';
import { scratch } from './pose.js';
import type { EntityRecord } from './record.js';
import { reserve } from './slab.js';
import type { Moment, Timeline } from './timeline.js';

/** Bounds of the time over which an error is worked off. */
const MIN_DECAY_MS = 25;
const MAX_DECAY_MS = 200;
/** After a guess that ran out, the fault has been seen already. */
const MAX_DECAY_AFTER_STALL_MS = 80;
/** Within those, a correction adds at most this share to the replica's speed, so that it neither stalls nor leaps. */
const CORRECTION_SHARE = 0.35;
const CORRECTION_STEPS_PER_MS = 0.55;

/** A curve's numbers, from its `base`. The piece starts at FROM, moves for SPAN ms and is replaced at UNTIL. */
const UNTIL = 0;
const FROM = 1;
const SPAN = 2;
/** When the error will be gone, on this member's clock. */
const ERROR_END = 3;
/** When the record's `values` held, on the sender's clock. */
const VALUES_TIME = 4;
/** The jump counter that the piece belongs to; NaN if the next piece need not join it. */
const JUMPS = 5;
/** How far along the piece the latest pose was. */
const ELAPSED = 6;
/** The four terms of each smooth column's cubic in ms. Then come the track's anchor, and the errors for each ms. */
const TERMS = 7;

const piece = /* @__PURE__ */ new Piece();

/** A replica's path through its snapshots. One piece is fitted at a time, so most frames only evaluate a cubic. */
export class Curve {
  private readonly data: Float64Array;
  private readonly base: number;
  private readonly anchorAt: number;
  private readonly errorsAt: number;
  /** The page's version when a piece was fitted with no snapshot ahead; otherwise -1. */
  private starvedAt = -1;
  /** Set when the record's `values` have moved on to another snapshot. */
  stepped = true;
  private last: Float64Array | null = null;
  private lastTime = 0;

  constructor(
    private readonly record: EntityRecord,
    private timeline: Timeline,
  ) {
    const { smooth, width } = record.layout;
    [this.data, this.base] = reserve(TERMS + 5 * smooth + width);
    this.anchorAt = this.base + TERMS + 4 * smooth;
    this.errorsAt = this.anchorAt + width;
    this.data[this.base + JUMPS] = NaN;
  }

  /** Starts from the record's `values`, which held at `time`. With `joins`, it glides there from what is on show. */
  restart(timeline: Timeline, time: number, joins: boolean): void {
    const { data, base } = this;
    const { values, track } = this.record;
    // The old piece stays where it was last shown.
    data[base + SPAN] = data[base + ELAPSED];
    data[base + FROM] = NaN;
    this.timeline = timeline;
    this.last = null;
    this.stepped = true;
    this.starvedAt = 0;
    data[base + VALUES_TIME] = time;
    data[base + UNTIL] = -Infinity;
    data[base + JUMPS] = joins && !isNaN(data[base + JUMPS]) ? values[values.length - 1] : NaN;
    if (track) data.set(track.anchor, this.anchorAt);
  }

  /** The owner has let go at this pose: run to it and stop. */
  endAt(time: number, values: Float64Array): void {
    this.last = values;
    this.lastTime = time;
    if (this.starvedAt >= 0) this.data[this.base + UNTIL] = -Infinity;
  }

  /** Puts this frame's smooth columns in `scratch`. */
  evaluate(steps: Float64Array): void {
    const { starvedAt } = this;
    const { frame } = this.timeline;
    const hasNews = starvedAt >= 0 && starvedAt !== (this.record.track?.page.version ?? 0);
    if (hasNews || frame.time >= this.data[this.base + UNTIL]) this.refit(steps);
    this.compute(steps.length, frame);
  }

  private refit(steps: Float64Array): void {
    const { data, base, last, timeline } = this;
    const { track } = this.record;
    if (last !== null || track === null || !piece.suits(track, timeline)) this.plan();
    // Pieces that end on a snapshot join by themselves. A guess does not, so its error is carried.
    const wasGuess = this.starvedAt >= 0;
    // Measured at the frame before, the error is smaller, and this frame already moves as the news says.
    const moment = wasGuess && piece.from <= timeline.previous.time ? timeline.previous : timeline.frame;
    if (wasGuess) this.compute(steps.length, moment);
    const hasStalled = timeline.time > data[base + FROM] + data[base + SPAN];
    const jumps = data[base + JUMPS];
    this.fit(steps);
    if (jumps !== data[base + JUMPS]) data[base + ERROR_END] = 0;
    else if (wasGuess) this.carry(steps, moment, hasStalled ? MAX_DECAY_AFTER_STALL_MS : MAX_DECAY_MS);
  }

  private compute(columns: number, moment: Moment): void {
    const { data, base } = this;
    const since = moment.time - data[base + FROM];
    const t = (data[base + ELAPSED] = since < 0 ? 0 : since < data[base + SPAN] ? since : data[base + SPAN]);
    for (let column = 0, at = base + TERMS; column < columns; column++, at += 4) {
      scratch[column] = data[at] + t * (data[at + 1] + t * (data[at + 2] + t * data[at + 3]));
    }
    const remaining = data[base + ERROR_END] - moment.now;
    if (remaining <= 0) return;
    for (let column = 0; column < columns; column++) scratch[column] += data[this.errorsAt + column] * remaining;
  }

  /** Takes the way from the new piece to the pose in `scratch` as the error. */
  private carry(steps: Float64Array, moment: Moment, maxDecayMs: number): void {
    const { data, base, errorsAt } = this;
    const columns = steps.length;
    for (let column = 0; column < columns; column++) data[errorsAt + column] = scratch[column];
    data[base + ERROR_END] = 0;
    this.compute(columns, moment);
    const t = data[base + ELAPSED];
    let distance = 0;
    let speed = 0;
    for (let column = 0, at = base + TERMS; column < this.record.layout.dims; column++, at += 4) {
      distance += (data[errorsAt + column] - scratch[column]) ** 2;
      speed += (data[at + 1] + t * (2 * data[at + 2] + 3 * t * data[at + 3])) ** 2;
    }
    const gentle = Math.sqrt(distance) / (Math.sqrt(speed) * CORRECTION_SHARE + CORRECTION_STEPS_PER_MS * steps[0]);
    // An error too large to hide is better over quickly.
    const decayMs = gentle > maxDecayMs ? MIN_DECAY_MS : Math.max(MIN_DECAY_MS, gentle);
    for (let column = 0; column < columns; column++) {
      data[errorsAt + column] = (data[errorsAt + column] - scratch[column]) / decayMs;
    }
    data[base + ERROR_END] = moment.now + decayMs;
  }

  private plan(): void {
    const { last, lastTime, record, timeline } = this;
    const hasEnded = last !== null && timeline.time >= lastTime;
    if (hasEnded) {
      record.values.set(last);
      this.stepped = true;
    }
    const jumps = record.data[record.base + record.layout.width - 1];
    const endTime = last === null || hasEnded ? Infinity : lastTime;
    piece.plan(hasEnded ? null : record.track, timeline, this.data[this.base + VALUES_TIME], jumps, endTime);
  }

  private fit(steps: Float64Array): void {
    const { data, base, anchorAt, last, record } = this;
    const { track, data: values, base: valuesAt } = record;
    const { smooth, width } = record.layout;
    const at = track === null ? 0 : track.cell * width;
    const jumpsAt = valuesAt + width - 1;
    const { before, current, next, after, perEarlier, perSpan, perLater, beforeWeight, afterWeight, bend } = piece;
    if (current !== null) {
      for (let column = 0; column < width; column++)
        values[valuesAt + column] = current[at + column] + data[anchorAt + column];
      data[base + VALUES_TIME] = piece.currentTime;
      this.stepped = true;
    }
    const isGuess = piece.until === Infinity;
    const endsAtLast = next === null && piece.until === this.lastTime && last?.[width - 1] === values[jumpsAt];
    this.starvedAt = isGuess ? (track?.page.version ?? 0) : -1;
    data[base + JUMPS] = values[jumpsAt];
    data[base + FROM] = piece.from;
    data[base + SPAN] = piece.span;
    data[base + UNTIL] = piece.until;

    for (let column = 0, term = base + TERMS; column < smooth; column++, term += 4) {
      const step = steps[column];
      const absolute = values[valuesAt + column];
      const value = absolute - data[anchorAt + column];
      const slopeBefore = before === null ? 0 : (value - before[at + column]) * perEarlier;
      const target = next !== null ? next[at + column] : endsAtLast ? value + last![column] - absolute : value;
      const slope = (target - value) * perSpan;
      let start = isGuess ? slopeBefore : 0;
      let square = 0;
      let cube = 0;
      if (slope !== 0) {
        start = slope + (slopeBefore - slope) * beforeWeight;
        let end =
          slope +
          (after === null ? (slope - start) * bend : ((after[at + column] - target) * perLater - slope) * afterWeight);
        // Unless the motion turns back here, the piece keeps within the range of its ends, so nothing dips into a floor.
        if (start * slope >= 0) {
          const limit = 3 * slope * slope;
          if (start * slope > limit) start = 3 * slope;
          if (end * slope > limit) end = 3 * slope;
          else if (end * slope < 0) end = 0;
        }
        square = (3 * slope - 2 * start - end) * perSpan;
        cube = (start + end - 2 * slope) * perSpan * perSpan;
      }
      data[term] = absolute * step;
      data[term + 1] = start * step;
      data[term + 2] = square * step;
      data[term + 3] = cube * step;
    }
  }
}
