import { plainAdapter } from './adapter.js';
import { createPose } from './motion.js';
import { around } from './page.js';
import { normalise } from './pose.js';
import type { EntityRecord } from './record.js';
import type { Session } from './session.js';

/** A lag that changes by more is not jitter. */
const STEP_MS = 200;

/** Lag compensation: finds in the pages where a member saw an entity. */
export class Rewind {
  /** Set while the host runs a member's input: the moment of the host's stream that they had on show. */
  acting: { slot: number; viewTime: number } | undefined;
  /**
   * By member and then by owner: the moment on show at their latest report, and how far such reports lie behind this
   * member's own view when they arrive.
   */
  readonly views = new Map<number, Map<number, { time: number; lag: number }>>();

  constructor(private readonly session: Session) {}

  report(slot: number, viewTimes: ReadonlyMap<number, number>): void {
    const views = new Map<number, { time: number; lag: number }>();
    for (const [owner, time] of viewTimes) {
      const lag = this.ownView(owner) - time;
      const old = this.views.get(slot)?.get(owner)?.lag ?? lag;
      if (Number.isFinite(lag))
        views.set(owner, { time, lag: Math.abs(lag - old) > STEP_MS ? lag : old + (lag - old) / 4 });
    }
    this.views.set(slot, views);
  }

  seenBy(record: EntityRecord, memberId: string): object {
    const { session } = this;
    const { track, definition, owner, layout } = record;
    const slot = session.slotOf(memberId);
    const result = createPose(definition!.space);
    const plain = plainAdapter(definition!.space);
    let pose: Float64Array = new Float64Array(7);
    if (record.motion) plain.read(record.entity!.state as object, pose, false);
    else definition!.adapter.read(record.object!, pose, record.parent !== null);

    if (track && slot !== session.self && slot !== owner && slot !== record.controller) {
      const time = Math.max(this.viewOf(slot, owner), this.ownView(owner) - session.options.maxRewindMs);
      track.find({ time });
      const [, before, after] = around;
      const { times, gaps, seqs } = track.page;
      // With nothing newer than that moment, the present pose stands.
      if (after >= 0) {
        const to = track.at(after);
        const from = track.at(before < 0 ? after : before);
        const span = Math.min(times[after] - times[before], gaps[after] * (seqs[after] - seqs[before]));
        const share = from.at(-1) === to.at(-1) && span > 0 ? Math.max(0, 1 - (times[after] - time) / span) : 0;
        pose = record.toPose(from.map((value, column) => value + (to[column] - value) * share));
        normalise(pose, layout.dims);
      }
    }
    plain.write(result, pose, false);
    return result;
  }

  /** The moment of an owner's stream that a member had on show. */
  private viewOf(slot: number, owner: number): number {
    const { session, acting } = this;
    const views = this.views.get(slot);
    const view = views?.get(owner);
    if (acting?.slot === slot && acting.viewTime) {
      if (owner === session.self) return acting.viewTime;
      // All of a member's timelines run in step, so one report says how any two of them lie.
      const ofHost = views?.get(session.self);
      if (view && ofHost) return acting.viewTime + view.time - ofHost.time;
    }
    return this.ownView(owner) - (view?.lag ?? session.port.quality(slot).pingMs + session.interval);
  }

  private ownView(owner: number): number {
    const { session } = this;
    return owner === session.self ? session.stamp() : (session.sources.get(owner)?.timeline.time ?? NaN);
  }
}
