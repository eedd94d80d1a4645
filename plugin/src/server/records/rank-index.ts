import { sql } from 'kysely';
import type { Order } from '../../hub/records/store.js';
import type { Db } from './database.js';

/** A run is split in two above this size, and joins the one before it when both fit in half of it. */
export const MAX_RUN = 2048;

/** Text that sorts as the entries rank: by score, then by arrival. */
export function sortKeyOf(order: Order, score: number, arrival: number): string {
  const view = new DataView(new ArrayBuffer(8));
  // Adding zero turns -0 into 0.
  view.setFloat64(0, (order === 'asc' ? score : -score) + 0);
  const bits = view.getBigUint64(0);
  const ordered = bits >> 63n ? BigInt.asUintN(64, ~bits) : bits | (1n << 63n);
  return ordered.toString(16).padStart(16, '0') + arrival.toString(16).padStart(12, '0');
}

interface Run {
  first_key: string;
  size: number;
}

/**
 * Counting the rows above an entry takes time in proportion to its rank. So a board is cut into runs of
 * neighbouring keys, each with its size, and a rank is a sum over runs plus a count within one.
 * The first run starts at the key ''. Writers hold the board's lock.
 */
export class RankIndex {
  constructor(
    private readonly db: Db,
    private readonly boardId: string,
  ) {}

  /** From 1, for keys in ascending order. */
  async ranksOf(keys: readonly string[]): Promise<number[]> {
    const ranks: number[] = [];
    let counted = { upTo: '', above: 0 };
    for (const key of keys) {
      const { first_key, size } = await this.runOf(key);
      const { sum } = await this.runs()
        .select((row) => row.fn.sum('size').as('sum'))
        .where('first_key', '>=', counted.upTo)
        .where('first_key', '<', first_key)
        .executeTakeFirstOrThrow();
      counted = { upTo: first_key, above: counted.above + Number(sum) };
      // The order and limit keep a planner with poor statistics on the index.
      const within = this.keysFrom(first_key).where('sort_key', '<', key).limit(size);
      const { count } = await this.db
        .selectFrom(within.as('within'))
        .select((row) => row.fn.countAll().as('count'))
        .executeTakeFirstOrThrow();
      ranks.push(counted.above + Number(count) + 1);
    }
    return ranks;
  }

  /** The key of the entry that has `offset` others above it. */
  async keyAt(offset: number): Promise<string | undefined> {
    if (offset === 0) return '';
    const ends = this.runs().select([
      'first_key',
      'size',
      sql<number>`sum(size) over (order by first_key rows unbounded preceding)`.as('reach'),
    ]);
    const run = await this.db
      .selectFrom(ends.as('ends'))
      .selectAll()
      .where('reach', '>', offset)
      .orderBy('first_key')
      .limit(1)
      .executeTakeFirst();
    return run && this.keyWithin(run, offset - (Number(run.reach) - run.size));
  }

  /** Call it once the entry's row is in. */
  async added(key: string): Promise<void> {
    const run = await this.runOf(key);
    const size = run.size + 1;
    const kept = size > MAX_RUN ? size >> 1 : size;
    await this.put({ first_key: run.first_key, size: kept });
    if (kept < size) await this.put({ first_key: (await this.keyWithin(run, kept))!, size: size - kept });
  }

  async removed(key: string): Promise<void> {
    const run = await this.runOf(key);
    const size = run.size - 1;
    const earlier = size < MAX_RUN / 2 && run.first_key !== '' && (await this.runOf(run.first_key, '<'));
    if (!earlier || (size > 0 && earlier.size + size > MAX_RUN / 2)) return this.put({ ...run, size });
    await this.put({ ...earlier, size: earlier.size + size });
    await this.db
      .deleteFrom('score_runs')
      .where('board_id', '=', this.boardId)
      .where('first_key', '=', run.first_key)
      .execute();
  }

  private runs() {
    return this.db.selectFrom('score_runs').where('board_id', '=', this.boardId);
  }

  private keysFrom(key: string) {
    return this.db
      .selectFrom('scores')
      .select('sort_key')
      .where('board_id', '=', this.boardId)
      .where('sort_key', '>=', key)
      .orderBy('sort_key');
  }

  private async keyWithin({ first_key }: Run, skip: number): Promise<string | undefined> {
    return (await this.keysFrom(first_key).limit(1).offset(skip).executeTakeFirst())?.sort_key;
  }

  private async runOf(key: string, comparison: '<=' | '<' = '<='): Promise<Run> {
    const run = await this.runs()
      .select(['first_key', 'size'])
      .where('first_key', comparison, key)
      .orderBy('first_key', 'desc')
      .limit(1)
      .executeTakeFirst();
    return run ?? { first_key: '', size: 0 };
  }

  private async put({ first_key, size }: Run): Promise<void> {
    await this.db
      .insertInto('score_runs')
      .values({ board_id: this.boardId, first_key, size })
      .onConflict((conflict) => conflict.columns(['board_id', 'first_key']).doUpdateSet({ size }))
      .execute();
  }
}
