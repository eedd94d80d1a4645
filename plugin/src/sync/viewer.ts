import { ByteWriter, type ByteReader } from '../core/bytes.js';
import { Congestion } from './congestion.js';
import { MAX_PACKET_BYTES, OPS, SNAPSHOT, encodeOp, type Op } from './ops.js';
import { MAX_BASE_AGE, encodePage } from './page-codec.js';
import { ROWS, TIME_STEPS, byAge } from './page.js';
import type { EntityRecord } from './record.js';
import type { OwnedPage } from './sender.js';
import type { Session } from './session.js';

/** Leaves room for the headers of a packet and a page. */
const MAX_BLOCK_BYTES = MAX_PACKET_BYTES - 32;
const MAX_BATCH_BYTES = 256 * 1024;
/** Above this a snapshot would only wait behind older ones. */
const MAX_BUFFERED_BYTES = 256 * 1024;
const MAX_GAP_MS = 250;
const USABLE_AGES = -1 << (ROWS - MAX_BASE_AGE);

const writer = /* @__PURE__ */ new ByteWriter();

/** What one viewer has of one page. */
class PageView {
  /** The rows that the viewer has acknowledged. */
  acked = 0;
  /** The packet of its snapshot in which each row went, or -1. */
  readonly parts = new Int16Array(ROWS).fill(-1);
  /** The viewer's own `present` masks, while they differ from the page's. */
  present: Int32Array | undefined;
  differsUntil = 0;
  /** The priority that each cell has gathered while it was left out. */
  owed: Float32Array | undefined;
}

/** The sending side towards one member: their baselines, budget and pending operations. */
export class Viewer {
  /** True until they have been told of the entities that were here before them. */
  isNew = true;
  /** True while the budget holds changes back. */
  isBehind = false;
  focus: readonly number[] | undefined;
  bytesSent = 0;
  readonly congestion = new Congestion();
  readonly outbox: Op[] = [];
  private readonly views: PageView[] = [];
  private readonly sentAt = new Float64Array(ROWS);
  private sentSeq = 0;
  private gap = 0;
  private credit = 0;
  private bytesPerEntity = 8;

  constructor(
    private readonly session: Session,
    readonly slot: number,
    readonly id: string,
  ) {}

  send(bytes: Uint8Array, reliable = false): void {
    this.bytesSent += bytes.length;
    this.session.port.send(this.slot, bytes, reliable);
  }

  flush(time: number): void {
    for (const op of this.outbox) {
      if (writer.length === 0) writer.byte(OPS).varint(time * TIME_STEPS);
      writer.varint(Math.max(0, Math.floor((time - op.time) * 2)));
      writer.bytes((op.bytes ??= encodeOp(op, this.session.self)));
      if (writer.length > MAX_BATCH_BYTES) this.send(writer.take(), true);
    }
    if (writer.length > 0) this.send(writer.take(), true);
    this.outbox.length = 0;
  }

  receiveAcks(reader: ByteReader, now: number): void {
    const { seq } = this.session.sender;
    while (reader.remaining > 0) {
      const age = (seq - reader.byte()) & 255;
      const part = reader.varint();
      const row = (seq - age) & (ROWS - 1);
      this.congestion.acknowledge(now - this.sentAt[age < ROWS ? row : (seq + 1) % ROWS]);
      if (age < ROWS) for (const view of this.views) if (view.parts[row] === part) view.acked |= 1 << row;
    }
  }

  /** Starts a snapshot in which the viewer gets every cell. */
  begin(pages: readonly OwnedPage[], seq: number): void {
    const row = seq % ROWS;
    for (const page of pages) {
      const view = (this.views[page.index] ??= new PageView());
      view.acked &= ~(1 << row);
      view.parts[row] = -1;
      if (seq > view.differsUntil) view.present = undefined;
      const { present } = view;
      for (let cell = 0; present && cell < present.length; cell++) {
        present[cell] ^= (present[cell] ^ page.present[cell]) & (1 << row);
      }
    }
  }

  /** Leaves an entity out of the snapshot that has begun. */
  omit({ track }: EntityRecord): void {
    if (!track) return;
    const { page, cell } = track;
    const view = this.views[page.index];
    (view.present ??= page.present.slice())[cell] &= ~(1 << (page.newest % ROWS));
    view.differsUntil = page.newest + ROWS;
  }

  sendSnapshot(pages: readonly OwnedPage[], seq: number, time: number, gap: number, isStill: boolean): void {
    const { session, congestion } = this;
    const { bytesPerSecond } = session.options;
    const { reachable, bufferedBytes } = session.port.quality(this.slot);
    const row = seq % ROWS;
    const perSnapshot = (bytesPerSecond * session.interval * congestion.stride) / 1000;
    congestion.check(time, bufferedBytes);
    this.sentAt[row] = time;
    this.gap += gap;
    this.credit = Math.min(perSnapshot * 1.5, this.credit + (bytesPerSecond * gap) / 1000);
    const isDue = seq - this.sentSeq >= congestion.stride && this.credit > 0;
    if (!isDue || !reachable || bufferedBytes > MAX_BUFFERED_BYTES) return;

    const changed = bytesPerSecond < Infinity ? pages.flatMap((page) => this.changedIn(page)) : [];
    const affordable = Math.max(1, Math.floor(this.credit / this.bytesPerEntity));
    this.isBehind = changed.length > affordable;
    if (this.isBehind) this.thin(changed, affordable);
    const sentBefore = this.bytesSent;
    const sentGap = Math.round(Math.min(this.gap, Math.max(MAX_GAP_MS, session.interval * congestion.stride)));
    let part = -1;
    for (const page of pages) {
      const block = this.encode(page);
      if (!block) continue;
      if (writer.length + block.length + 8 > MAX_PACKET_BYTES) this.send(writer.take());
      if (writer.length === 0) {
        writer
          .byte(SNAPSHOT)
          .varint(seq)
          .varint(++part * 2 + +isStill)
          .varint(time * TIME_STEPS)
          .varint(sentGap);
      }
      writer.varint(page.kind).varint(page.index).sized(block);
      this.views[page.index].parts[row] = part;
    }
    if (writer.length > 0) this.send(writer.take());
    congestion.sent += part + 1;
    this.sentSeq = seq;
    this.gap = 0;
    const spent = this.bytesSent - sentBefore;
    this.credit -= spent;
    if (changed.length > 0)
      this.bytesPerEntity += (spent / Math.min(changed.length, affordable) - this.bytesPerEntity) / 4;
  }

  private encode(page: OwnedPage): Uint8Array | undefined {
    if (page.size === 0) return undefined;
    const view = this.views[page.index];
    const row = page.newest % ROWS;
    let bases = byAge(view.acked, row) & USABLE_AGES;
    let block;
    if (view.present) {
      if (!view.present.some((rows) => (rows >>> row) & 1)) return undefined;
      block = encodePage(page, bases, view.present, page.size);
    } else {
      // With only the two newest baselines named, most viewers need the very same bytes.
      const older = bases & ~(1 << (31 - Math.clz32(bases)));
      bases ^= older & ~(1 << (31 - Math.clz32(older)));
      block = page.blocks.get(bases >>> 8);
      if (!block) {
        block = encodePage(page, bases, page.present, page.size);
        if (this.session.viewers.size > 1) page.blocks.set(bases >>> 8, block.slice());
      }
    }
    if (block.length <= MAX_BLOCK_BYTES) return block;
    const included = this.includedIn(page);
    this.thin(included, Math.floor((included.length * MAX_BLOCK_BYTES * 0.95) / block.length));
    return this.encode(page);
  }

  private includedIn(page: OwnedPage): EntityRecord[] {
    const present = this.views[page.index].present ?? page.present;
    return page.records.filter((record, cell) => record && (present[cell] >>> page.newest) & 1) as EntityRecord[];
  }

  /** The entities that differ from what the viewer has acknowledged. The others cost next to nothing. */
  private changedIn(page: OwnedPage): EntityRecord[] {
    const { acked, present = page.present } = this.views[page.index];
    const row = page.newest % ROWS;
    return this.includedIn(page).filter(({ track, values }) => {
      const ages = byAge(present[track!.cell] & acked, row) & USABLE_AGES;
      return (
        !ages || track!.at((row - 1 - Math.clz32(ages)) & (ROWS - 1)).some((old, column) => old !== values[column])
      );
    });
  }

  /** Keeps the entities that are owed most. The rest gather priority, so each gets its turn. */
  private thin(records: EntityRecord[], keep: number): void {
    const ranked = records.flatMap((record) => {
      const priority = this.session.interest.priority(record, this);
      if (!record.track) return [];
      const { page, cell } = record.track;
      const owed = (this.views[page.index].owed ??= new Float32Array(page.capacity));
      return { record, owed, cell, total: (owed[cell] += priority) };
    });
    ranked.sort((a, b) => b.total - a.total);
    ranked.forEach(({ record, owed, cell }, rank) => (rank < keep ? (owed[cell] = 0) : this.omit(record)));
  }
}
