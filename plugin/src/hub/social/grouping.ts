import type { TicketRow } from './ticket-rows.js';

/** A ticket as it stands in one round. */
export interface Candidate {
  readonly row: TicketRow;
  readonly size: number;
  readonly values: readonly number[];
  readonly ranges: readonly number[];
  /** The fewest players that it now settles for. */
  readonly needs: number;
  /** Its unmatched neighbours in order of the first property. */
  below: Candidate | undefined;
  above: Candidate | undefined;
  taken: boolean;
}

const MIN_NEIGHBOURS = 32;
const MIN_SEARCH_STEPS = 200;

function candidateOf(row: TicketRow, wallNow: number): Candidate {
  const waitedMs = Math.max(0, wallNow - row.issuedAt);
  return {
    row,
    size: row.members.length,
    values: row.properties.map(({ value }) => value),
    ranges: row.properties.map(({ range = 0, widenPerSecond = 0, maxRange = Infinity }) =>
      Math.min(maxRange, range + (widenPerSecond * waitedMs) / 1000),
    ),
    needs: waitedMs >= row.fillMs ? row.minPlayers : row.players,
    below: undefined,
    above: undefined,
    taken: false,
  };
}

const positionOf = ({ values }: Candidate): number => values[0] ?? 0;

/** Tickets that ask for the same sizes and name the same properties, during one round. */
export class Pool {
  /** Oldest first. */
  readonly candidates: readonly Candidate[];
  /** Comparisons made so far. */
  work = 0;

  constructor(rows: readonly TicketRow[], wallNow: number) {
    this.candidates = rows.map((row) => candidateOf(row, wallNow)).sort((a, b) => a.row.issuedAt - b.row.issuedAt);
    const inLine = [...this.candidates].sort((a, b) => positionOf(a) - positionOf(b));
    inLine.forEach((candidate, index) => {
      candidate.below = inLine[index - 1];
      candidate.above = inLine[index + 1];
    });
  }

  take(candidate: Candidate): void {
    candidate.taken = true;
    if (candidate.below) candidate.below.above = candidate.above;
    if (candidate.above) candidate.above.below = candidate.below;
  }

  /** The largest match around the anchor in which each accepts every other, if it is large enough. */
  groupAround(anchor: Candidate): Candidate[] | undefined {
    const { players } = anchor.row;
    const neighbours = this.neighboursOf(anchor, Math.max(MIN_NEIGHBOURS, 2 * players));
    const chosen = [anchor];
    let best: Candidate[] | undefined;
    let bestSize = anchor.needs - 1;
    let steps = MIN_SEARCH_STEPS + 2 * players;

    // Nearest first, but with second thoughts: two parties of two must not each wait with the same lone player.
    const extend = (from: number, size: number, remaining: number): void => {
      if (size > bestSize) [best, bestSize] = [[...chosen], size];
      for (let index = from; index < neighbours.length; index++) {
        if (bestSize === players || size + remaining <= bestSize || steps <= 0) return;
        const next = neighbours[index]!;
        remaining -= next.size;
        this.work++;
        if (size + next.size > players || !chosen.every((other) => this.fit(other, next))) continue;
        steps--;
        chosen.push(next);
        extend(index + 1, size + next.size, remaining);
        chosen.pop();
      }
    };
    extend(
      0,
      anchor.size,
      neighbours.reduce((sum, { size }) => sum + size, 0),
    );
    return best;
  }

  /** Those that fit the anchor, nearest first. At most `limit` of each size, so that no size crowds out another. */
  private neighboursOf(anchor: Candidate, limit: number): Candidate[] {
    const found: Candidate[] = [];
    const counts = new Map<number, number>();
    const gapTo = (other: Candidate | undefined): number =>
      other ? Math.abs(positionOf(other) - positionOf(anchor)) : Infinity;
    let { below, above } = anchor;
    while ((below || above) && (counts.get(1) ?? 0) < limit && found.length < 4 * limit) {
      const next = below && gapTo(below) <= gapTo(above) ? below : above!;
      if (gapTo(next) > (anchor.ranges[0] ?? 0)) break;
      if (next === below) below = next.below;
      else above = next.above;
      const count = counts.get(next.size) ?? 0;
      if (!this.fit(anchor, next) || anchor.size + next.size > anchor.row.players || count >= limit) continue;
      counts.set(next.size, count + 1);
      found.push(next);
    }
    return found;
  }

  private fit(a: Candidate, b: Candidate): boolean {
    this.work++;
    for (let axis = 0; axis < a.values.length; axis++) {
      if (Math.abs(a.values[axis]! - b.values[axis]!) > Math.min(a.ranges[axis]!, b.ranges[axis]!)) return false;
    }
    this.work += a.size * b.size - 1;
    return !a.row.members.some(({ id }) => b.row.members.some((member) => member.id === id));
  }
}
