import { BitReader, BitWriter, bitLength, unzigzag, zigzag } from './bits.js';
import { MAX_QUANTISED, UNIT_QUATERNION } from './layout.js';
import { MAX_CELLS, PAGE_VALUES, ROWS, byAge, type Page } from './page.js';

/** The oldest baseline, in snapshots. The rest of the ring is room for reordering. */
export const MAX_BASE_AGE = 24;

/** How a cell is predicted. The residuals of each sort have their own size, so each has its own codes. */
const LINEAR = 0;
const HELD = 1;
const ABSOLUTE = 2;
const MAX_RATIO = 16;
/** The code that an unflagged order of 1 would have, which is never the best. */
const BIASED = 2;
const CODES = 3 * 64;
/** Residuals this near to each other count as the same bias. */
const BIAS_SPREAD = 3;
const EARLY_VOTERS = 24;
const FIRST_PART = 3;
const LAST_PART = 6;

const writer = /* @__PURE__ */ new BitWriter();
const reader = /* @__PURE__ */ new BitReader();
const predicted = /* @__PURE__ */ new Float64Array(PAGE_VALUES);
const residuals = /* @__PURE__ */ new Float64Array(PAGE_VALUES);
const zigzags = /* @__PURE__ */ new Float64Array(PAGE_VALUES);
const flags = /* @__PURE__ */ new Uint8Array(MAX_CELLS);
/** The cells that are present, in order, and how each is predicted. */
const cells = /* @__PURE__ */ new Uint8Array(MAX_CELLS);
const sorts = /* @__PURE__ */ new Uint8Array(MAX_CELLS);
const sortCounts = /* @__PURE__ */ new Int32Array(3);
/** For each sort and column: -1 if all residuals are zero, else twice the order, plus 1 if zeros are flagged. */
const codes = /* @__PURE__ */ new Int32Array(CODES);
const nonZeros = /* @__PURE__ */ new Int32Array(CODES);
const bitSums = /* @__PURE__ */ new Int32Array(CODES);
/** A residual that many cells share, as under gravity. */
const biases = /* @__PURE__ */ new Float64Array(CODES);

/**
 * Predicts each present cell from its two newest baselines, and returns how many there are. Both ends run this on
 * the same whole numbers, with only operations that IEEE 754 makes exact.
 */
function predict(page: Page, row: number, bases: number, present: Int32Array, size: number, out: Float64Array): number {
  const { rows, times } = page;
  const { width, smooth, dims } = page.layout;
  let count = 0;
  let lastAges = 0;
  let newer = out;
  let older = out;
  let ratio = 0;
  for (let cell = 0, at = 0; cell < size; cell++, at += width) {
    if (!((present[cell] >>> row) & 1)) continue;
    const ages = byAge(present[cell], row) & bases;
    let sort = ABSOLUTE;
    if (ages === 0) {
      for (let column = 0; column < width; column++) out[at + column] = 0;
    } else {
      if (ages !== lastAges) {
        const age = Math.clz32(ages);
        const rest = ages ^ (1 << (31 - age));
        const newerRow = (row - 1 - age) & (ROWS - 1);
        const olderRow = rest ? (row - 1 - Math.clz32(rest)) & (ROWS - 1) : newerRow;
        newer = rows[newerRow];
        older = rows[olderRow];
        ratio = Math.min(MAX_RATIO, (times[row] - times[newerRow]) / (times[newerRow] - times[olderRow]));
        lastAges = ages;
      }
      const end = at + width;
      sort = newer !== older && newer[end - 1] === older[end - 1] ? LINEAR : HELD;
      let index = at;
      if (sort === LINEAR) {
        for (; index < at + smooth; index++) {
          out[index] = newer[index] + Math.floor((newer[index] - older[index]) * ratio + 0.5);
        }
        if (dims === 3) keepOnSphere(out, newer, at);
      }
      for (; index < end; index++) out[index] = newer[index];
    }
    cells[count] = cell;
    sorts[count++] = sort;
  }
  return count;
}

/** A straight line leaves the sphere of unit quaternions, and most of its error with it. */
function keepOnSphere(out: Float64Array, newer: Float64Array, at: number): void {
  let squared = 0;
  let isTurning = false;
  for (let part = at + FIRST_PART; part <= at + LAST_PART; part++) {
    squared += out[part] * out[part];
    if (out[part] !== newer[part]) isTurning = true;
  }
  if (!isTurning || squared === 0) return;
  const scale = UNIT_QUATERNION / Math.sqrt(squared);
  for (let part = at + FIRST_PART; part <= at + LAST_PART; part++) out[part] = Math.floor(out[part] * scale + 0.5);
}

/** The column of the quaternion's largest part, which is coded last. */
function largestPart(values: Float64Array, at: number): number {
  let largest = LAST_PART;
  for (let part = FIRST_PART; part < LAST_PART; part++) {
    if (Math.abs(values[at + part]) > Math.abs(values[at + largest])) largest = part;
  }
  return largest;
}

/** What unit length leaves for one part of a quaternion, given the other three. */
function impliedPart(values: Float64Array, at: number, largest: number, isNegative: boolean): number {
  let rest = UNIT_QUATERNION * UNIT_QUATERNION;
  for (let part = FIRST_PART; part <= LAST_PART; part++) {
    if (part !== largest) rest -= values[at + part] * values[at + part];
  }
  const size = Math.floor(Math.sqrt(Math.max(0, rest)) + 0.5);
  return isNegative ? 0 - size : size;
}

function turns(at: number): boolean {
  return (
    residuals[at + FIRST_PART] !== 0 || residuals[at + FIRST_PART + 1] !== 0 || residuals[at + FIRST_PART + 2] !== 0
  );
}

/** Boyer and Moore's vote finds a majority, if there is one, in a single pass. It gives up early on a hopeless one. */
function findBias(code: number, count: number, width: number): boolean {
  const sort = Math.floor(code / width);
  let lead = 0;
  for (let index = 0, voters = 0; index < count; index++) {
    const residual = residuals[cells[index] * width + code - sort * width];
    if (sorts[index] !== sort || residual === 0) continue;
    if (lead === 0) biases[code] = residual;
    lead += Math.abs(residual - biases[code]) <= BIAS_SPREAD ? 1 : -1;
    if (++voters === EARLY_VOTERS && lead < 2) return false;
  }
  return lead > 3 + nonZeros[code] / 8;
}

/** 1 and a short way from the bias; or 01 and a value of about its size; or 00 for zero. */
function writeBiased(residual: number, bias: number): void {
  if (Math.abs(residual - bias) <= 2 * BIAS_SPREAD) {
    writer.bits(1, 1);
    writer.golomb(zigzag(residual - bias), 1);
  } else {
    writer.bits(residual === 0 ? 0 : 1, 2);
    if (residual !== 0) writer.golomb(zigzag(residual), bitLength(Math.abs(bias)) + 1);
  }
}

function readBiased(bias: number): number {
  if (reader.bits(1)) return bias + unzigzag(reader.golomb(1));
  return reader.bits(1) ? unzigzag(reader.golomb(bitLength(Math.abs(bias)) + 1)) : 0;
}

/** Presence is coded as a change from the newest baseline. */
function wasPresent(mask: number, row: number, bases: number): number {
  return bases ? (mask >>> (row - 1 - Math.clz32(bases))) & 1 : 1;
}

/**
 * Codes the newest row of a page for a viewer who holds the rows `bases` (by age) and the cells `present`.
 * The result is valid until the next call.
 */
export function encodePage(page: Page, bases: number, present: Int32Array, size: number): Uint8Array {
  const row = page.newest % ROWS;
  const values = page.rows[row];
  const { width, dims } = page.layout;
  writer.bits(size - 1, 7);
  for (let rest = bases; rest !== 0; rest <<= Math.clz32(rest) + 1) writer.golomb(Math.clz32(rest) + 1, 1);
  writer.golomb(0, 1);
  for (let cell = 0; cell < size; cell++) {
    flags[cell] = ((present[cell] >>> row) & 1) ^ wasPresent(present[cell], row, bases);
  }
  writer.set(flags, size);

  const count = predict(page, row, bases, present, size, predicted);
  sortCounts.fill(0);
  nonZeros.fill(0, 0, 3 * width);
  bitSums.fill(0, 0, 3 * width);
  for (let index = 0; index < count; index++) {
    const at = cells[index] * width;
    let difference = 0;
    for (let column = at; column < at + width; column++) {
      difference += Math.abs((residuals[column] = values[column] - predicted[column]));
    }
    if (!(flags[index] = difference > 0 ? 1 : 0)) continue;
    if (dims === 3) {
      const largest = largestPart(predicted, at);
      const residual = residuals[at + largest];
      residuals[at + largest] = residuals[at + LAST_PART];
      residuals[at + LAST_PART] = turns(at)
        ? values[at + largest] - impliedPart(values, at, largest, predicted[at + largest] < 0)
        : residual;
    }
    sortCounts[sorts[index]]++;
    for (let column = 0, code = sorts[index] * width; column < width; column++, code++) {
      const length = bitLength((zigzags[at + column] = zigzag(residuals[at + column])));
      nonZeros[code] += (length + 63) >> 6;
      bitSums[code] += length;
    }
  }
  writer.set(flags, count);

  for (let code = 0; code < 3 * width; code++) {
    const total = sortCounts[Math.floor(code / width)];
    if (total === 0) continue;
    const used = nonZeros[code];
    writer.bits(used > 0 ? 1 : 0, 1);
    codes[code] = -1;
    if (used === 0) continue;
    const order = Math.max(0, Math.floor(bitSums[code] / used - 0.5));
    if (order > 3 && findBias(code, count, width)) codes[code] = BIASED;
    else codes[code] = (total - used) * order > used * 0.8 ? order * 2 + 1 : order > 1 ? order * 2 : 0;
    writer.golomb(codes[code], 3);
    if (codes[code] === BIASED) writer.golomb(zigzag(biases[code]), 8);
  }
  for (let index = 0; index < count; index++) {
    if (!flags[index]) continue;
    for (let column = 0, at = cells[index] * width, first = sorts[index] * width; column < width; column++) {
      const code = codes[first + column];
      if (code < 0) continue;
      if (code === BIASED) writeBiased(residuals[at + column], biases[first + column]);
      else writer.golomb(zigzags[at + column], code >> 1, code & 1);
    }
  }
  return writer.finish();
}

/** Stores one snapshot of a page. Returns false if it is too old or its baselines are not here. */
export function decodePage(page: Page, seq: number, time: number, gap: number, bytes: Uint8Array): boolean {
  const row = seq % ROWS;
  const { present } = page;
  const { width, dims } = page.layout;
  if (seq <= page.newest - ROWS) return false;
  if (page.holds(seq)) return true;
  reader.start(bytes);
  const size = reader.bits(7) + 1;
  let bases = 0;
  for (let age = 0, step; (step = reader.golomb(1)) > 0; bases |= 1 << (ROWS - age)) {
    reader.check((age += step) <= MAX_BASE_AGE);
    if (!page.holds(seq - age)) return false;
  }
  reader.check(size <= page.capacity && page.isInOrder(seq, time));
  reader.set(flags, size);
  const values = page.open(seq, time, gap, size);
  for (let cell = 0; cell < page.capacity; cell++) {
    const isPresent = cell < size ? flags[cell] ^ wasPresent(present[cell], row, bases) : 0;
    present[cell] = (present[cell] & ~(1 << row)) | (isPresent << row);
  }

  const count = predict(page, row, bases, present, size, values);
  reader.set(flags, count);
  sortCounts.fill(0);
  for (let index = 0; index < count; index++) sortCounts[sorts[index]] += flags[index];
  for (let code = 0; code < 3 * width; code++) {
    if (sortCounts[Math.floor(code / width)] === 0) continue;
    const read = reader.bits(1) ? reader.golomb(3) : -1;
    reader.check(read < 104);
    codes[code] = read;
    if (read === BIASED) biases[code] = unzigzag(reader.golomb(8));
  }
  let isInBounds = true;
  for (let index = 0; index < count; index++) {
    const at = cells[index] * width;
    if (flags[index]) {
      for (let column = 0, first = sorts[index] * width; column < width; column++) {
        const code = codes[first + column];
        if (code === BIASED) residuals[column] = readBiased(biases[first + column]);
        else residuals[column] = code < 0 ? 0 : unzigzag(reader.golomb(code >> 1, code & 1));
      }
      let implied = 0;
      if (dims === 3) {
        const largest = largestPart(values, at);
        const residual = residuals[LAST_PART];
        if (turns(0)) implied = values[at + largest] < 0 ? -largest : largest;
        residuals[LAST_PART] = residuals[largest];
        residuals[largest] = residual;
      }
      for (let column = 0; column < width; column++) values[at + column] += residuals[column];
      const part = Math.abs(implied);
      if (part) values[at + part] = impliedPart(values, at, part, implied < 0) + residuals[part];
    }
    for (let column = at; column < at + width; column++) {
      if (!(Math.abs(values[column]) <= 2 * MAX_QUANTISED)) isInBounds = false;
    }
  }
  reader.check(isInBounds);
  page.commit(seq);
  return true;
}
