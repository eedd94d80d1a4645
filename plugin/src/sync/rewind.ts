import { plainAdapter } from './adapter.js';
import { createPose } from './motion.js';
import { around } from './page.js';
import { normalise } from './pose.js';
import type { EntityRecord } from './record.js';
import type { Session } from './session.js';

/** Lag compensation: finds in the pages where a member saw an entity. */
export class Rewind {
  /** Set while the host runs a member's input: the moment of the host's stream that they had on show. */
  acting: { slot: number; viewTime: number } | undefined;
  /** By member and then by owner: how far their view, when news of it arrives, lies behind this member's. */
  readonly lags = new Map<number, Map<number, number>>();

  constructor(private readonly session: Session) {}

  report(slot: number, owner: number, viewTime: number): void {
    const lag = this.ownView(owner) - viewTime;
    if (!Number.isFinite(lag)) return;
    const lags = this.lags.get(slot) ?? new Map<number, number>();
    const old = lags.get(owner) ?? lag;
    this.lags.set(slot, lags.set(owner, Math.abs(lag - old) > 200 ? lag : old + (lag - old) / 4));
  }

  seenBy(record: EntityRecord, memberId: string): object {
    const { session, acting } = this;
    const { track, definition, owner, layout } = record;
    const slot = session.slotOf(memberId);
    const result = createPose(definition!.space);
    const plain = plainAdapter(definition!.space);
    let pose: Float64Array = new Float64Array(7);
    if (record.motion) plain.read(record.entity!.state as object, pose, false);
    else definition!.adapter.read(record.object!, pose, record.parent !== null);

    if (track && slot !== session.self && slot !== owner && slot !== record.controller) {
      const lagBehind = (of: number): number =>
        this.lags.get(slot)?.get(of) ?? session.port.quality(slot).pingMs + session.interval;
      let lag = lagBehind(owner);
      if (acting?.slot === slot && acting.viewTime) lag += session.stamp() - acting.viewTime - lagBehind(session.self);
      const time = this.ownView(owner) - Math.min(lag, session.options.maxRewindMs);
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

  private ownView(owner: number): number {
    const { session } = this;
    return owner === session.self ? session.stamp() : (session.sources.get(owner)?.timeline.time ?? NaN);
  }
}
