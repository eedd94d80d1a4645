import fc from 'fast-check';
import { BitReader, BitWriter, unzigzag, zigzag } from '../../src/sync/bits.js';
import { MAX_QUANTISED, createLayout } from '../../src/sync/layout.js';
import { decodePage, encodePage } from '../../src/sync/page-codec.js';
import { Page, ROWS, byAge } from '../../src/sync/page.js';
import { seededFractions } from '../../src/testing/seeded-random.js';

test('numbers of every size come back from every code', () => {
  const signed = fc.tuple(fc.nat(50), fc.double({ min: -1, max: 1, noNaN: true }));
  const entry = fc.tuple(
    signed.map(([bits, share]) => Math.round(share * 2 ** bits) + 0),
    fc.oneof(fc.nat(12), fc.nat(50)),
    fc.nat(1),
  );
  const [writer, reader] = [new BitWriter(), new BitReader()];
  const property = fc.property(fc.array(entry, { maxLength: 20 }), (entries) => {
    for (const [value, order, flag] of entries) writer.golomb(zigzag(value), order, flag);
    reader.start(writer.finish());
    return entries.every(([value, order, flag]) => unzigzag(reader.golomb(order, flag)) === value);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test.each([2, 3])('a %iD page arrives bit for bit, whatever is lost, absent or wild', (dims) => {
  const random = seededFractions(dims, 'codec');
  const layout = createLayout(['thing', dims, 1, 1, 0, false, false, '']);
  const [ours, theirs] = [new Page(layout, 0), new Page(layout, 0)];
  const { width } = layout;
  const size = 20;
  const values = new Float64Array(size * width);
  let acked = 0;
  for (let seq = 1; seq <= 400; seq++) {
    const [row, time] = [seq % ROWS, seq * 50 + Math.floor(random() * 40)];
    values.forEach((value, at) => {
      const column = at % width;
      const wild = (random() * 2 - 1) * (dims === 3 && column >= 3 && column < 7 ? 512 : MAX_QUANTISED);
      // Column 1 falls, which gives its residuals a common bias.
      const steady = column === 1 ? value + 40 * (seq % 50) - 1000 : value + (column < width - 1 ? at % 5 : 0);
      values[at] = Math.round(random() < 0.01 ? wild : steady) + 0;
    });
    ours.open(seq, time, 50, size).set(values);
    for (let cell = 0; cell < size; cell++) {
      ours.present[cell] = (ours.present[cell] & ~(1 << row)) | (Number(random() < 0.9) << row);
    }
    ours.commit(seq);
    acked &= ~(1 << row);
    if (random() < 0.3) continue;
    const block = encodePage(ours, byAge(acked, row) & (-1 << 8), ours.present, size).slice();
    expect(decodePage(theirs, seq, time, 50, block)).toBe(true);
    const shown = ({ rows, present }) =>
      [...rows[row].subarray(0, size * width)].map(
        (value, at) => (present[Math.floor(at / width)] >>> row) & 1 && value + 0,
      );
    expect(shown(theirs)).toEqual(shown(ours));
    if (random() < 0.7) acked |= 1 << row;
  }
});
