import { NetError } from '../core/errors.js';
import { MAX_KINDS, TENANTS, type Layout } from './layout.js';
import { ANNOUNCE, DECLARE, MESSAGE, WITHDRAW, type Details, type Op } from './ops.js';
import { MAX_PAGES, PAGE_VALUES, Page, ROWS, Track } from './page.js';
import type { EntityRecord } from './record.js';
import type { Session } from './session.js';
import type { Viewer } from './viewer.js';

/** A freed cell rests for this many snapshots, so that its next entity is not predicted from its last. */
const CELL_REST = 8;
/** After this many snapshots with no change, only a few are sent. */
const QUIET_SNAPSHOTS = 10;
const KEEP_ALIVE_MS = 500;
/** Members who do not see an entity that they may inherit get its changed values this often, in turns. */
const HIDDEN_REFRESH = 40;

/** A page of this member's own entities. */
export class OwnedPage extends Page {
  readonly records: (EntityRecord | undefined)[] = [];
  /** The anchor of each cell's track. */
  readonly anchors = new Float64Array(PAGE_VALUES);
  /** The cells up to the last one in the newest row. */
  size = 0;
  /** The newest row's encodings, by baselines. */
  readonly blocks = new Map<number, Uint8Array>();

  constructor(
    layout: Layout,
    index: number,
    readonly kind: number,
  ) {
    super(layout, index);
  }
}

interface OwnedKind {
  readonly index: number;
  readonly declaration: Op;
  readonly freed: { track: Track; seq: number }[];
  page?: OwnedPage;
}

/** Samples this member's entities, once for all viewers, and tells the viewers what becomes of them. */
export class Sender {
  seq = 0;
  /** The time of the latest snapshot. */
  sentAt = 0;
  readonly owned = new Set<EntityRecord>();
  private readonly unannounced = new Set<EntityRecord>();
  /** Those whose kind has the `parent` option, and those that may be out of someone's range. */
  private readonly children = new Set<EntityRecord>();
  private readonly culled = new Set<EntityRecord>();
  /** What entities have sent since the last turn. */
  readonly messages = new Map<EntityRecord, unknown[]>();
  private readonly kinds = new Map<string, OwnedKind>();
  private readonly pages: OwnedPage[] = [];
  private tickedAt = -Infinity;
  private turns = 0;
  private quietFor = 0;

  constructor(private readonly session: Session) {}

  greet(viewer: Viewer): void {
    for (const { declaration } of this.kinds.values()) viewer.outbox.push(declaration);
  }

  /** Starts a new track for an entity. It is announced at the next frame. */
  own(record: EntityRecord): void {
    const track = this.allocate(record.layout);
    this.disown(record);
    (track.page as OwnedPage).records[track.cell] = record;
    record.track = track;
    record.jumps = 0;
    record.values[record.layout.width - 1] = track.tenant;
    this.owned.add(record);
    this.unannounced.add(record);
  }

  disown(record: EntityRecord): void {
    if (!this.owned.delete(record)) return;
    const track = record.track!;
    (track.page as OwnedPage).records[track.cell] = undefined;
    this.kindOf(record.layout).freed.push({ track, seq: this.seq });
    for (const set of [this.unannounced, this.children, this.culled]) set.delete(record);
    record.track = null;
    record.isAnnounced = false;
    this.quietFor = 0;
  }

  /** Notes the rules of an owned entity's kind, once it has one. */
  watch(record: EntityRecord): void {
    if (record.definition?.options.parent) this.children.add(record);
    if (this.session.interest.applies(record)) this.culled.add(record);
  }

  op(type: number, record: { id: string; term: number }, numbers: readonly number[] = [], extra?: unknown): Op {
    return { type, time: this.session.stamp(), id: record.id, term: record.term, numbers, extra };
  }

  /** All that a member needs to know of an entity. Without `isVisible` they keep it, but make no object. */
  describe(record: EntityRecord, isVisible: boolean, type = ANNOUNCE, isAtAnchor = false): Op {
    const { args, texts, parentId, controller, track } = record;
    const details: Details = {};
    if (args !== undefined) details.args = args;
    if (texts.length > 0) details.texts = [...texts];
    if (parentId) details.parent = parentId;
    if (controller) details.controller = controller;
    const place = isVisible ? [track!.page.index, track!.cell] : [-1, 0];
    const numbers = [this.kindOf(record.layout).index, ...place, ...record.values];
    if (isVisible && !isAtAnchor) numbers.push(...track!.anchor);
    return this.op(type, record, numbers, Object.keys(details).length > 0 ? details : undefined);
  }

  /** Sends an operation to those who see an entity, and with `toHidden` to those who only know of it. */
  publish(record: EntityRecord, type: number, numbers?: readonly number[], extra?: unknown, toHidden = false): void {
    const op = this.op(type, record, numbers, extra);
    for (const viewer of this.session.viewers.values()) {
      if (!viewer.isNew && (toHidden || !record.unseenBy?.has(viewer.slot))) viewer.outbox.push(op);
    }
  }

  /** Brings the viewers up to date with an entity that is about to leave this member's hands. */
  settle(record: EntityRecord): void {
    this.followParent(record);
    if (record.isAnnounced) record.sample(false);
    else this.announce(record);
    this.publishMessages(record);
  }

  /** Returns whether this frame had a snapshot's turn. `frameMs` is the time since the frame before. */
  frame(time: number, frameMs: number): boolean {
    const { interval } = this.session;
    for (const record of this.children) this.followParent(record);
    for (const record of this.unannounced) this.announce(record);
    // The nearest frame takes the turn, so that snapshots are a steady count of frames apart.
    const gap = time - this.tickedAt;
    if (gap < interval - Math.min(frameMs * 0.4, interval / 4)) return false;
    this.tickedAt = time;
    this.tick(time, gap < Infinity ? gap : interval);
    return true;
  }

  /** Leaves the members who may inherit an entity with its latest values. */
  farewell(): void {
    for (const record of this.owned) {
      this.settle(record);
      for (const viewer of this.session.viewers.values()) {
        const isUninformed = viewer.isNew || record.unseenBy?.has(viewer.slot);
        if (record.isAnnounced && record.survives && (isUninformed || this.sentAt < this.session.stamp())) {
          viewer.outbox.push(this.describe(record, !isUninformed));
        }
      }
    }
  }

  private tick(time: number, gap: number): void {
    const { viewers } = this.session;
    this.quietFor++;
    this.turns++;
    for (const page of this.pages) this.sample(page);
    for (const viewer of viewers.values()) {
      if (viewer.isNew) for (const record of this.owned) if (record.isAnnounced) this.introduce(record, viewer);
      if (viewer.isNew || viewer.isBehind) this.quietFor = 0;
      viewer.isNew = false;
      for (const record of this.culled) this.review(record, viewer);
    }
    for (const record of this.messages.keys()) this.publishMessages(record);
    for (const viewer of viewers.values()) viewer.flush(time);
    const isIdle = this.quietFor > QUIET_SNAPSHOTS;
    if (isIdle && (this.owned.size === 0 || time - this.sentAt < KEEP_ALIVE_MS)) return;
    this.sentAt = time;
    this.seq++;
    for (const page of this.pages) this.store(page, time, gap);
    for (const viewer of viewers.values()) {
      viewer.begin(this.pages, this.seq);
      for (const record of this.culled) if (record.unseenBy?.has(viewer.slot)) viewer.omit(record);
      viewer.sendSnapshot(this.pages, this.seq, time, gap, this.quietFor > 0);
    }
  }

  private sample({ records }: OwnedPage): void {
    for (let cell = 0; cell < records.length; cell++) {
      const record = records[cell];
      if (!record?.isAnnounced || !record.sample(true)) continue;
      this.quietFor = 0;
      record.changedAt = this.turns;
    }
  }

  private store(page: OwnedPage, time: number, gap: number): void {
    const { records, present, anchors } = page;
    const { width } = page.layout;
    const row = page.open(this.seq, time, gap, records.length);
    const bit = 1 << (this.seq % ROWS);
    page.size = 0;
    for (let cell = 0; cell < records.length; cell++) {
      const record = records[cell];
      present[cell] &= ~bit;
      if (!record?.isAnnounced) continue;
      const { data, base } = record;
      for (let column = 0, at = cell * width; column < width; column++, at++)
        row[at] = data[base + column] - anchors[at];
      present[cell] |= bit;
      page.size = cell + 1;
    }
    page.commit(this.seq);
    if (page.blocks.size > 0) page.blocks.clear();
  }

  private announce(record: EntityRecord): void {
    this.followParent(record);
    // An entity whose first pose is NaN stays this member's secret until it has a real one.
    if (record.sample(false) === undefined && record.term === 0) return;
    if (!this.unannounced.delete(record)) return;
    const track = record.track!;
    track.since = this.session.stamp();
    track.anchorAt(record.values);
    (track.page as OwnedPage).anchors.set(track.anchor, track.cell * track.anchor.length);
    record.isAnnounced = true;
    const wasKnown = record.term > 0 || !!record.unseenBy;
    record.unseenBy = undefined;
    this.quietFor = 0;
    this.watch(record);
    const description = this.describe(record, true, ANNOUNCE, true);
    for (const viewer of this.session.viewers.values()) {
      if (!viewer.isNew) this.introduce(record, viewer, description, wasKnown);
    }
  }

  private introduce(record: EntityRecord, viewer: Viewer, description?: Op, wasKnown = record.term > 0): void {
    const isRelevant = this.session.interest.isRelevant(record, viewer, false);
    if (!record.isAnnounced) return;
    if (isRelevant) viewer.outbox.push(description ?? this.describe(record, true));
    else this.hide(record, viewer, wasKnown);
  }

  private hide(record: EntityRecord, viewer: Viewer, wasKnown: boolean): void {
    (record.unseenBy ??= new Set()).add(viewer.slot);
    if (record.survives) viewer.outbox.push(this.describe(record, false));
    else if (wasKnown) viewer.outbox.push(this.op(WITHDRAW, record));
  }

  private review(record: EntityRecord, viewer: Viewer): void {
    const wasInView = !record.unseenBy?.has(viewer.slot);
    const isInView = this.session.interest.isRelevant(record, viewer, wasInView);
    if (!record.isAnnounced) return;
    if (isInView && !wasInView) {
      record.unseenBy!.delete(viewer.slot);
      viewer.outbox.push(this.describe(record, true));
      this.quietFor = 0;
    } else if (!isInView) {
      const isDue = (this.turns + record.track!.cell) % HIDDEN_REFRESH === 0;
      const isStale = isDue && this.turns - record.changedAt < HIDDEN_REFRESH;
      if (wasInView || isStale) this.hide(record, viewer, wasInView);
    }
  }

  publishMessages(record: EntityRecord): void {
    if (!record.isAnnounced) return;
    for (const message of this.messages.get(record) ?? []) this.publish(record, MESSAGE, [], message);
    this.messages.delete(record);
  }

  /** A pose means something else under another parent, so a change of parent starts a new track. */
  private followParent(record: EntityRecord): void {
    if (!record.definition?.options.parent) return;
    try {
      const parent = this.session.roster.parentOf(record);
      if ((parent?.id ?? '') === record.parentId && parent === record.parent) return;
      if (record.isAnnounced) {
        this.own(record);
        record.unseenBy ??= new Set();
      }
      record.parent = parent;
      record.parentId = parent?.id ?? '';
    } catch (error) {
      record.fail(error);
    }
  }

  private kindOf(layout: Layout): OwnedKind {
    let kind = this.kinds.get(layout.key);
    if (kind) return kind;
    const index = this.kinds.size;
    if (index >= MAX_KINDS) throw new NetError('limit-reached', `A member can use at most ${MAX_KINDS} kinds.`);
    kind = { index, declaration: this.op(DECLARE, { id: '', term: 0 }, [], layout.declaration), freed: [] };
    this.kinds.set(layout.key, kind);
    for (const viewer of this.session.viewers.values()) viewer.outbox.push(kind.declaration);
    return kind;
  }

  private allocate(layout: Layout): Track {
    const kind = this.kindOf(layout);
    const isFull = this.pages.length >= MAX_PAGES;
    if (kind.freed.length > 0 && (isFull || this.seq - kind.freed[0].seq >= CELL_REST)) {
      const { page, cell, tenant } = kind.freed.shift()!.track;
      return new Track(page, cell, (tenant + 1) % TENANTS, Infinity);
    }
    if (!kind.page || kind.page.records.length >= kind.page.capacity) {
      if (isFull) throw new NetError('limit-reached', 'This member owns too many entities. Despawn some first.');
      this.pages.push((kind.page = new OwnedPage(layout, this.pages.length, kind.index)));
    }
    return new Track(kind.page, kind.page.records.length, 0, Infinity);
  }
}
