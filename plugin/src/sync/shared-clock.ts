import { malformed, type ByteReader, ByteWriter } from '../core/bytes.js';
import { PING, PONG } from './ops.js';
import type { Session } from './session.js';
import { MAX_SLEW, approach } from './timeline.js';
import type { Viewer } from './viewer.js';

const SAMPLES = 8;
/** At first, and while this member's aim needs to be followed closely. */
const QUICK_PING_MS = 250;
const PING_MS = 1000;
/** A larger error is corrected at once. */
const STEP_MS = 250;
/** More would not fit a packet. */
const MAX_REPORTS = 128;

const writer = /* @__PURE__ */ new ByteWriter();

/** The host's clock, as every member estimates it. A new host carries on from its own estimate. */
export class SharedClock {
  private offset = 0;
  private target = 0;
  private isSet: boolean;
  private readAt = 0;
  private pingedAt = -Infinity;
  private samples: { roundTrip: number; offset: number }[] = [];

  constructor(private readonly session: Session) {
    this.isSet = session.isHost && session.port.peers.size === 0;
  }

  read(now = this.session.now()): number {
    this.offset = approach(this.offset, this.target, Math.max(0, now - this.readAt) * MAX_SLEW);
    this.readAt = Math.max(this.readAt, now);
    return now + this.offset;
  }

  hostChanged(): void {
    this.samples = [];
    this.pingedAt = -Infinity;
  }

  /** A ping also says which moment of each sender this member has on show, for lag compensation. */
  ping(now: number): void {
    const { viewers, sources, host, predictor } = this.session;
    const viewer = viewers.get(host);
    const isQuick = this.samples.length < SAMPLES || predictor.isSteering;
    if (!viewer || now - this.pingedAt < (isQuick ? QUICK_PING_MS : PING_MS)) return;
    this.pingedAt = now;
    const isHostNew = this.isSet && this.samples.length === 0;
    writer.byte(PING).varint(Math.round(now));
    writer.varint(isHostNew ? Math.max(0, Math.round(this.read(now))) : 0);
    for (const { slot, timeline } of [...sources.values()].slice(0, MAX_REPORTS)) {
      if (timeline.time > 0) writer.varint(slot).varint(Math.round(timeline.time) % 2 ** 48);
    }
    viewer.send(writer.take());
  }

  receivePing(from: Viewer, reader: ByteReader, now: number): void {
    const { isHost, port, rewind } = this.session;
    const sentAt = reader.varint();
    const theirTime = reader.varint();
    if (theirTime > 2 ** 44) throw malformed('a time');
    if (!isHost) return;
    // A host whose page has reloaded learns the time from those who stayed.
    if (!this.isSet && theirTime) this.offset = this.target = theirTime + port.quality(from.slot).pingMs / 2 - now;
    this.isSet ||= theirTime > 0;
    from.send(
      writer
        .byte(PONG)
        .varint(sentAt)
        .varint(Math.max(0, Math.round(this.read(now))))
        .take(),
    );
    const viewTimes = new Map<number, number>();
    while (reader.remaining > 0) viewTimes.set(reader.varint(), reader.varint());
    rewind.report(from.slot, viewTimes);
  }

  receivePong(from: Viewer, reader: ByteReader, now: number): void {
    const roundTrip = now - reader.varint();
    const offset = reader.varint() + roundTrip / 2 - now;
    if (from.slot !== this.session.host || roundTrip < -1 || offset > 2 ** 44) return;
    if (Math.abs(offset - this.target) > STEP_MS + roundTrip / 2) this.samples = [];
    this.samples = [...this.samples.slice(1 - SAMPLES), { roundTrip, offset }];
    // The quickest round trips had the least room to be lopsided.
    const best = [...this.samples].sort((a, b) => a.roundTrip - b.roundTrip).slice(0, (this.samples.length + 1) / 2);
    this.target = best.reduce((sum, sample) => sum + sample.offset, 0) / best.length;
    // A round trip may have been slow one way only, so half of it proves no error.
    const error = Math.abs(this.target - this.offset) - best.at(-1)!.roundTrip / 2;
    if (!this.isSet || error > STEP_MS) this.offset = this.target;
    this.isSet = true;
  }
}
