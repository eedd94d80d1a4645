import { TENANTS, type Layout } from './layout.js';

/** Snapshots that a page keeps. One bit of a 32-bit mask stands for each. */
export const ROWS = 32;
export const MAX_CELLS = 128;
export const MAX_PAGES = 1024;
/** The most values in one row. */
export const PAGE_VALUES = 512;
/** Times on the wire are whole quarters of a millisecond. */
export const TIME_STEPS = 4;

/** Turns a mask of rows so that its top bit is the row just before `row`, and `clz32` counts age. */
export function byAge(mask: number, row: number): number {
  return (mask << (ROWS - row)) | (mask >>> row);
}

/**
 * The recent snapshots of up to 128 entities of one kind and owner, each in a cell. The owner and every viewer
 * keep the same page. It is the codec's baseline, the buffer for smoothing and the past for lag compensation.
 */
export class Page {
  readonly capacity: number;
  /** Snapshot `seq` is row `seq % ROWS`: the columns of cell 0, then those of cell 1... */
  readonly rows: Float64Array[] = Array<Float64Array>(ROWS).fill(new Float64Array(0));
  readonly seqs = new Int32Array(ROWS);
  /** On the owner's clock, in ms. */
  readonly times = new Float64Array(ROWS);
  /** How long before each row its entities were last known to be where the row before has them. */
  readonly gaps = new Float64Array(ROWS);
  /** For each cell, the rows that hold it. */
  readonly present: Int32Array;
  /** The rows that are whole and among the latest 32. */
  valid = 0;
  newest = 0;
  /** Rises with each new row. */
  version = 0;

  constructor(
    readonly layout: Layout,
    readonly index: number,
  ) {
    this.capacity = Math.min(MAX_CELLS, Math.floor(PAGE_VALUES / layout.width));
    this.present = new Int32Array(this.capacity);
  }

  holds(seq: number): boolean {
    return this.seqs[seq % ROWS] === seq && ((this.valid >>> seq) & 1) === 1;
  }

  /** Whether a new snapshot's time lies among those here as its number does. Curves divide by their differences. */
  isInOrder(seq: number, time: number): boolean {
    for (let row = 0; row < ROWS; row++) {
      if ((this.valid >>> row) & 1 && (seq - this.seqs[row]) * (time - this.times[row]) <= 0) return false;
    }
    return true;
  }

  /** Returns the row for a snapshot, to be filled and then committed. */
  open(seq: number, time: number, gap: number, cells: number): Float64Array {
    const row = seq % ROWS;
    const { width } = this.layout;
    if (this.rows[row].length < cells * width) {
      this.rows[row] = new Float64Array(Math.min(this.capacity, 1 << (32 - Math.clz32(cells - 1))) * width);
    }
    this.valid &= ~(1 << row);
    this.seqs[row] = seq;
    this.times[row] = time;
    this.gaps[row] = gap;
    return this.rows[row];
  }

  commit(seq: number): void {
    for (let lost = Math.max(this.newest + 1, seq - ROWS); lost < seq; lost++) this.valid &= ~(1 << (lost % ROWS));
    this.newest = Math.max(this.newest, seq);
    this.valid |= 1 << (seq % ROWS);
    this.version++;
  }
}

/** Rows around a moment: two at or before it and two after, oldest first. -1 where there is none. */
export const around = /* @__PURE__ */ new Int32Array(4);

/** One entity's stay in one cell, from `since` on its owner's clock. */
export class Track {
  /** Rows hold the columns less these, so that a new entity is cheap to send wherever in the world it is. */
  readonly anchor: Float64Array;

  constructor(
    readonly page: Page,
    readonly cell: number,
    readonly tenant: number,
    public since: number,
  ) {
    this.anchor = new Float64Array(page.layout.width);
  }

  /** A quaternion and the jump counter stay as they are, because the codec reads meaning into them. */
  anchorAt(values: ArrayLike<number>): void {
    const { dims, pose, width } = this.page.layout;
    this.anchor.set(values);
    this.anchor[width - 1] = 0;
    if (dims === 3) this.anchor.fill(0, dims, pose);
  }

  /** Fills `around`. The time comes in an object, because a bare double would be boxed at each call. */
  find(moment: { readonly time: number }): void {
    const { page, cell } = this;
    const next = (page.newest + 1) % ROWS;
    const jumpsAt = (cell + 1) * page.layout.width - 1;
    around[0] = around[1] = around[2] = around[3] = -1;
    for (let ages = byAge(page.present[cell] & page.valid, next); ages !== 0;) {
      const age = Math.clz32(ages);
      ages ^= 1 << (31 - age);
      const row = (next - 1 - age) & (ROWS - 1);
      if (page.times[row] < this.since) return;
      if ((page.rows[row][jumpsAt] & (TENANTS - 1)) !== this.tenant) continue;
      if (page.times[row] > moment.time) {
        around[3] = around[2];
        around[2] = row;
      } else if (around[1] < 0) {
        around[1] = row;
      } else {
        around[0] = row;
        return;
      }
    }
  }

  /** The entity's columns in a row. */
  at(row: number): Float64Array {
    const { anchor, page, cell } = this;
    return anchor.map((base, column) => base + page.rows[row][cell * anchor.length + column]);
  }
}
