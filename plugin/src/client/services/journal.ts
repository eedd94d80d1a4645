import { randomId } from '../../core/random.js';
import type { Runtime } from '../../core/runtime.js';
import type { Definitions } from '../../protocol/records/definitions.js';
import { MAX_BATCH_CHANGES } from '../../protocol/records/limits.js';
import type { Batch } from '../../protocol/records/messages.js';
import {
  changesFor,
  isChange,
  isPackedProgress,
  isText,
  joinChanges,
  packProgress,
  unpackProgress,
  type Change,
  type PackedProgress,
} from '../../protocol/records/progress.js';
import type { Shelf } from './shelf.js';

export interface StoredBatch extends Batch {
  /** When it last changed. */
  at: number;
  /** True while its writer may add to it. */
  open?: boolean;
}

interface StoredProgress {
  progress: PackedProgress;
  /** The batches that it has just taken in, whose keys may linger. */
  includes: string[];
  /** Present if no server has this progress: the page that settled it. */
  settledBy?: string;
}

/** A writer lets go of a batch that has rested this long. Other tabs wait twice as long before they touch it. */
const LEASE_MS = 10_000;
/** The first changes stay apart, so that the server judges each as it was made. */
const JOIN_FROM = 16;

const isWriter = (id: string): boolean => isText(id) && id.length <= 32;

export const idOf = ({ writer, serial }: Batch): string => `${writer}.${serial}`;

/**
 * A player's settled progress, and the batches of changes on top of it. Web Storage has no transactions, so
 * each page writes only batches of its own, and a batch never changes once anyone may send it.
 */
export class Journal {
  private readonly writer: string;
  private serial = 0;
  private current: StoredBatch | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly shelf: Shelf,
    readonly folder: string,
  ) {
    this.writer = randomId(runtime.random, 12);
  }

  /** The batches come in the order in which they apply. */
  read(): Partial<StoredProgress> & { batches: StoredBatch[]; lingering: string[] } {
    const { shelf, folder, current } = this;
    const {
      progress,
      includes = [],
      settledBy,
    } = shelf.read<StoredProgress>(
      `${folder}progress`,
      ({ progress, includes, settledBy = '' }) =>
        isPackedProgress(progress) && includes.every(isText) && isWriter(settledBy),
    ) ?? {};
    const batches = shelf
      .keys(`${folder}batch/`)
      .flatMap(
        (key) =>
          shelf.read<StoredBatch>(
            key,
            (batch) =>
              isWriter(batch.writer) &&
              [batch.serial, batch.at].every((count) => Number.isSafeInteger(count) && count >= 0) &&
              key === this.keyOf(batch) &&
              batch.changes.length <= MAX_BATCH_CHANGES &&
              batch.changes.every(isChange),
          ) ?? [],
      );
    const unsettled = batches.filter((batch) => !includes.includes(idOf(batch)));
    const place = (batch: Batch): number => (current && idOf(batch) === idOf(current) ? Infinity : batch.serial);
    unsettled.sort((a, b) => place(a) - place(b));
    return {
      progress,
      settledBy,
      batches: unsettled,
      lingering: batches.map(idOf).filter((id) => includes.includes(id)),
    };
  }

  /** Returns the id of the change's batch. `check` throws for a joined change that the rules would refuse. */
  append(change: Change, check: (joined: Change) => void): string {
    const at = Math.floor(this.runtime.clock.wallNow());
    if (this.current && (this.isIdle(this.current, 1) || this.current.changes.length >= MAX_BATCH_CHANGES)) this.seal();
    if (!this.current) this.serial = Math.max(this.serial + 1, at);
    const batch = (this.current ??= { writer: this.writer, serial: this.serial, changes: [], at, open: true });
    const { changes } = batch;
    const index = changes.length < JOIN_FROM ? -1 : changes.map(({ name }) => name).lastIndexOf(change.name);
    const joined = changes[index] && joinChanges(changes[index], change);
    try {
      if (!joined) changes.push(change);
      else {
        check(joined);
        changes[index] = joined;
      }
    } catch {
      changes.push(change);
    }
    batch.at = at;
    this.shelf.write(this.keyOf(batch), batch);
    return idOf(batch);
  }

  /** Ends this page's batch, so that any tab may send it. */
  seal(): void {
    const { current } = this;
    if (current && !this.isIdle(current)) this.shelf.write(this.keyOf(current), { ...current, open: false });
    this.current = undefined;
  }

  isIdle({ at }: StoredBatch, leases = 2): boolean {
    return !(Math.abs(this.runtime.clock.wallNow() - at) < leases * LEASE_MS);
  }

  /** Replaces the settled progress with one that includes these batches. */
  settle(progress: PackedProgress, batches: Batch[], heldByServer: boolean): void {
    const { shelf, folder } = this;
    const includes = [...this.read().lingering, ...batches.map(idOf)];
    // The batches go for good only once the progress that includes them is safe.
    const settledBy = heldByServer ? undefined : this.writer;
    const safe = shelf.write(`${folder}progress`, { progress, includes, settledBy }) || heldByServer;
    if (safe) for (const id of includes) shelf.remove(`${folder}batch/${id}`);
  }

  /** Turns what was settled before the game had a server into batches again. Every tab makes the same ones. */
  unsettle(definitions: Definitions): void {
    const { progress, settledBy, lingering } = this.read();
    if (!settledBy) return;
    const changes = changesFor(definitions, progress!);
    let safe = true;
    for (let serial = 0; changes.length > 0; serial++) {
      const batch = { writer: `_${settledBy}`, serial, changes: changes.splice(0, MAX_BATCH_CHANGES), at: 0 };
      safe = this.shelf.write(this.keyOf(batch), batch, safe);
    }
    this.shelf.write(`${this.folder}progress`, { progress: packProgress(unpackProgress()), includes: lingering }, safe);
  }

  private keyOf(batch: Batch): string {
    return `${this.folder}batch/${idOf(batch)}`;
  }
}
