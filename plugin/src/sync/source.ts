import { ByteWriter, malformed, type ByteReader } from '../core/bytes.js';
import { MAX_KINDS, TENANTS, createLayout, isCount, isText, type Layout } from './layout.js';
import { ACK, ANNOUNCE, DECLARE, MAX_PACKET_BYTES, TRANSFER, decodeOp, type Details, type Op } from './ops.js';
import { decodePage } from './page-codec.js';
import { MAX_PAGES, Page, TIME_STEPS, Track } from './page.js';
import type { Session } from './session.js';
import { Timeline } from './timeline.js';

/** A snapshot this large is acknowledged at once, as a fresher baseline saves more than the extra packet costs. */
const PROMPT_ACK_BYTES = 64;
/** One this small gains next to nothing, so its acknowledgement waits for company. */
const LAZY_ACK_BYTES = 32;
const LAZY_ACK_MS = 160;
/** An operation waits no longer for its moment, whatever its stamp says. */
const MAX_WAIT_MS = 2000;
const MAX_WAITING_BYTES = 8 << 20;

/** An entity as an ANNOUNCE or an OFFER describes it. */
export interface Description extends Details {
  readonly layout: Layout;
  readonly values: readonly number[];
  /** Null for an entity that is hidden from this member. */
  readonly track: Track | null;
}

/** The receiving side from one member: their pages, their timeline and the operations that wait on it. */
export class Source {
  readonly timeline = new Timeline();
  bytesReceived = 0;
  private newestTime = -Infinity;
  private isIdle = true;
  private readonly layouts: Layout[] = [];
  private readonly pages = new Map<number, Page>();
  private readonly acks = new ByteWriter();
  private readonly waiting: { op: Op; deadline: number; size: number }[] = [];
  private waitingBytes = 0;
  private done = 0;
  private acksDueAt = Infinity;

  constructor(
    private readonly session: Session,
    readonly slot: number,
  ) {}

  /** True while the moment on show lies beyond their newest snapshot, and they have not said that all is still. */
  get isOverdue(): boolean {
    return !this.isIdle && this.timeline.time > this.newestTime;
  }

  receiveSnapshot(reader: ByteReader, now: number): void {
    const size = reader.remaining;
    const seq = reader.varint();
    const flags = reader.varint();
    const part = Math.floor(flags / 2);
    const time = reader.varint() / TIME_STEPS;
    const gap = reader.varint();
    if (size > MAX_PACKET_BYTES || seq >= 2 ** 31 || gap > 4000) throw malformed('a snapshot is out of bounds');
    let isWhole = true;
    while (reader.remaining > 0) {
      // A page is unknown while its kind's declaration is still on its way.
      const page = this.page(reader.varint(), reader.varint());
      const block = reader.sized();
      if (!page || !decodePage(page, seq, time, gap, block)) isWhole = false;
    }
    if (part === 0) this.timeline.sample(now - time, gap, now);
    if (time > this.newestTime) this.isIdle = flags % 2 === 1;
    this.newestTime = Math.max(this.newestTime, time);
    if (!isWhole) return;
    if (this.acks.length === 0) this.acks.byte(ACK);
    this.acks.byte(seq & 255).varint(part);
    this.acksDueAt = Math.min(this.acksDueAt, size < LAZY_ACK_BYTES ? now + LAZY_ACK_MS : now);
    if (size >= PROMPT_ACK_BYTES || this.acks.length >= PROMPT_ACK_BYTES) this.sendAcks(Infinity);
  }

  /** Sends the acknowledgements if they are due at `now`. */
  sendAcks(now: number): void {
    if (this.acks.length === 0 || now < this.acksDueAt) return;
    this.acksDueAt = Infinity;
    this.session.viewers.get(this.slot)?.send(this.acks.take());
  }

  receiveOps(reader: ByteReader, now: number): void {
    const { ownership, roster, interval } = this.session;
    const time = reader.varint() / TIME_STEPS;
    this.timeline.guess(now - time, interval);
    while (reader.remaining > 0) {
      const start = reader.offset;
      const op = decodeOp(reader, this.slot, time - reader.varint() / 2);
      if (op.type === DECLARE) {
        if (this.layouts.length >= MAX_KINDS) throw malformed('too many kinds');
        this.layouts.push(createLayout(op.extra));
      } else if (op.type < ANNOUNCE) {
        ownership.receive(op, this);
      } else {
        const record = op.type === TRANSFER ? roster.records.get(op.id) : undefined;
        if (record?.owner === this.slot && op.term === record.term && op.numbers.length === record.layout.width + 1) {
          record.curve?.endAt(op.time, Float64Array.from(op.numbers.slice(1)));
        }
        const size = reader.offset - start + 64;
        this.waiting.push({ op, deadline: now + MAX_WAIT_MS, size });
        this.waitingBytes += size;
      }
    }
    if (this.waitingBytes > MAX_WAITING_BYTES) this.drain(Infinity);
  }

  /** Carries out the operations whose moment has come. */
  drain(now: number): void {
    const { waiting, session } = this;
    // A listener may cause a second drain within this one, so the position is shared.
    while (this.done < waiting.length && !session.isClosed) {
      const { op, deadline, size } = waiting[this.done];
      const member = op.type === TRANSFER ? op.numbers[0] : op.type === ANNOUNCE && (op.extra as Details)?.controller;
      const isEarly = op.time > this.timeline.time || (member && session.isUnheardOf(member));
      if (isEarly && now < deadline) break;
      this.waitingBytes -= size;
      this.done++;
      session.ownership.receive(op, this);
    }
    if (this.done > 0) waiting.splice(0, this.done);
    this.done = 0;
  }

  /** Checks an ANNOUNCE or an OFFER. */
  readDescription({ numbers: [kind, pageIndex, cell, ...columns], extra, time }: Op): Description {
    const { args, texts = [], parent = '', controller = 0 } = (extra ?? {}) as Details;
    const layout = this.layouts[kind];
    const page = pageIndex >= 0 ? this.page(kind, pageIndex) : undefined;
    const values = columns.slice(0, layout?.width);
    const isSound =
      (columns.length === layout?.width || columns.length === layout?.width * 2) &&
      (!page || isCount(cell, page.capacity - 1)) &&
      Array.isArray(texts) &&
      texts.length === layout.texts &&
      [parent, ...texts].every((text) => isText(text)) &&
      isCount(controller);
    if (!isSound) throw malformed('the description of an entity');
    const track = page ? new Track(page, cell, values[layout.width - 1] & (TENANTS - 1), time) : null;
    track?.anchorAt(columns.slice(-layout.width));
    return { layout, values, track, args, texts, parent, controller };
  }

  private page(kind: number, index: number): Page | undefined {
    const layout = this.layouts[kind];
    if (!layout) return undefined;
    let page = this.pages.get(index);
    if (!page && index < MAX_PAGES) this.pages.set(index, (page = new Page(layout, index)));
    if (page?.layout !== layout) throw malformed('a page of entities');
    return page;
  }
}
