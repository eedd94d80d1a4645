import type { SharedTable } from '../cluster.js';
import type { Hub } from '../hub.js';
import { propertyOf, takesStrangers, type Adverts, type Offer } from './adverts.js';
import { Pool, type Candidate } from './grouping.js';
import { onEvery } from './limits.js';
import type { Seating } from './seating.js';
import { placementTable, ticketTable, type Placement, type TicketRow } from './ticket-rows.js';

/** A lobby, with the seats that this round has not yet given away. */
interface Vacancy {
  readonly offer: Offer;
  seats: number;
}

const ROUND_MS = 250;
/** How long a ticket sits out after a proposal that has brought no placement. */
const PROPOSAL_MS = 1000;
/** How long a lobby that has refused a ticket is not proposed to it again. */
const REFUSAL_MS = 15_000;
/** Comparisons in one round, for each ticket and each advert of a pool. The next round carries on from there. */
const WORK_EACH = 100;

function groupBy<Item>(items: Iterable<Item>, keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key)!.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

const poolKey = ({ queue, players, minPlayers, properties }: TicketRow): string =>
  queue + JSON.stringify([players, minPlayers, properties.map(({ name }) => name)]);

/**
 * Proposes matches for the queues of which this process is the home. It reads only shared tables, so when a
 * process dies another takes its queues over. The process that runs a lobby has the last word on its seats.
 */
export class Matchmaker {
  private readonly rows: SharedTable<TicketRow>;
  private readonly placements: SharedTable<Placement>;
  /** When each ticket, and each pair of ticket and lobby, may be proposed again. */
  private readonly resting = new Map<string, number>();
  /** By pool: where a round ran out of work. */
  private cursors = new Map<string, number>();

  constructor(
    private readonly hub: Hub,
    private readonly adverts: Adverts,
    private readonly seating: Seating,
  ) {
    this.rows = ticketTable(hub.cluster);
    this.placements = placementTable(hub.cluster);
    onEvery(hub, ROUND_MS, (now) => this.round(now));
  }

  private round(now: number): void {
    const { cluster, clock } = this.hub;
    for (const [key, endsAt] of this.resting) if (endsAt <= now) this.resting.delete(key);
    if (this.rows.shards.size === 0) return;
    const waiting = [...this.rows.values()].filter(
      ({ key }) => !this.resting.has(key) && this.placements.find(key).length === 0,
    );
    const queues = groupBy(waiting, ({ queue }) => queue);
    for (const queue of queues.keys()) if (cluster.homeOf(queue) !== cluster.address) queues.delete(queue);
    const offers = this.adverts.offersIn(queues.keys());
    const cursors = new Map<string, number>();
    for (const [queue, rows] of queues) {
      const vacancies = offers
        .get(queue)!
        .filter(takesStrangers)
        .map((offer) => ({ offer, seats: offer.info.freeSeats }));
      for (const [key, alike] of groupBy(rows, poolKey)) {
        cursors.set(key, this.matchPool(new Pool(alike, clock.wallNow()), vacancies, this.cursors.get(key) ?? 0));
      }
    }
    this.cursors = cursors;
  }

  /** Returns the place at which the next round starts. */
  private matchPool(pool: Pool, vacancies: Vacancy[], cursor: number): number {
    const { candidates } = pool;
    const allowance = WORK_EACH * (candidates.length + vacancies.length);
    let passedOver = cursor < candidates.length ? cursor : 0;
    for (const anchor of candidates.slice(passedOver)) {
      if (anchor.taken) continue;
      if (pool.work > allowance) return passedOver;
      const workBefore = pool.work;
      const vacancy = this.vacancyFor(anchor, vacancies, pool);
      const group = vacancy ? [anchor] : pool.groupAround(anchor);
      if (!group) {
        passedOver++;
        continue;
      }
      // Only fruitless work is rationed: a match makes the pool smaller.
      pool.work = workBefore;
      for (const candidate of group) pool.take(candidate);
      this.propose(group, vacancy);
    }
    return 0;
  }

  private vacancyFor({ row, size, values, ranges }: Candidate, vacancies: Vacancy[], pool: Pool): Vacancy | undefined {
    pool.work += vacancies.length;
    return vacancies.find(
      ({ offer, seats }) =>
        seats >= size &&
        row.properties.every(({ name }, axis) => Math.abs(propertyOf(offer, name) - values[axis]!) <= ranges[axis]!) &&
        !this.resting.has(row.key + offer.info.code),
    );
  }

  private propose(group: Candidate[], vacancy: Vacancy | undefined): void {
    const now = this.hub.clock.now();
    const keys = group.map(({ row }) => row.key);
    const { row, size } = group[0]!;
    for (const key of keys) this.resting.set(key, now + PROPOSAL_MS);
    if (!vacancy) return this.seating.propose(row.hub, { keys });
    const { hub, info } = vacancy.offer;
    vacancy.seats -= size;
    this.resting.set(row.key + info.code, now + REFUSAL_MS);
    this.seating.propose(hub, { keys, code: info.code });
  }
}
