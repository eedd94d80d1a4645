import { NetError } from '../../core/errors.js';
import { createMemoryStorage, type DeviceStorage } from '../../core/storage.js';
import { findValueFault } from '../../core/values.js';
import type { ServiceContext } from '../service-context.js';

const FORMAT = 1;

/** One game's versioned records on the device. What the storage cannot take is kept in memory, and the game is told. */
export class Shelf {
  readonly prefix: string;
  /** True if the storage is the browser's own, so that IndexedDB is there to be used too. */
  readonly inBrowser: boolean;
  /** Set once a newer release's record is seen. From then on nothing stored is changed. */
  frozen = false;
  private readonly storage: () => DeviceStorage;
  /** Outranks the storage. `null` hides a key. */
  private readonly unsaved = new Map<string, string | null>();
  private readonly told = new Set<string>();

  constructor(private readonly context: ServiceContext) {
    const { options, transport } = context;
    const given = options.storage ?? transport?.environment?.storage;
    const storage = given ?? createMemoryStorage();
    this.inBrowser = !given && typeof document !== 'undefined';
    // Where storage is blocked, merely naming localStorage throws.
    this.storage = () => (this.inBrowser ? localStorage : storage);
    this.prefix = `scenelink:${JSON.stringify([transport?.realm ?? '', options.game ?? ''])}:`;
    // Finds a newer release's records before anything is written.
    for (const key of this.keys('')) if (!key.includes('/data/')) this.read(key, () => true);
  }

  /** A record that is damaged is set aside under `damaged:`, and reads as absent. */
  read<Item>(key: string, isSound: (item: Item) => unknown): Item | undefined {
    const text = this.unsaved.has(key) ? this.unsaved.get(key) : this.use((at) => at.getItem(this.prefix + key));
    if (text === null || text === undefined) return undefined;
    try {
      const { format, ...item } = JSON.parse(text) as { format: number };
      // A record that could not be sent would hold up all that follow it.
      if (format === FORMAT && !findValueFault(item, false, 4) && isSound(item as Item)) return item as Item;
      if (format > FORMAT) {
        this.frozen = true;
        this.tell(new NetError('storage-too-new', 'A newer release wrote the data on this device. Update the game.'));
      }
    } catch {
      // Damaged, like a record that is not sound.
    }
    if (!this.frozen) {
      this.tell(new NetError('storage-corrupt', 'A record on this device is damaged, and was set aside.'));
      const aside = `damaged:${this.context.runtime.clock.wallNow()}:${this.prefix}${key}`;
      if (this.change((at) => at.setItem(aside, text))) this.remove(key);
      else this.frozen = true;
    }
    if (this.frozen) this.unsaved.set(key, null);
    return undefined;
  }

  /** Returns false if the record is only in memory, as it always is without `lasting`. */
  write(key: string, item: object, lasting = true): boolean {
    return this.put(key, JSON.stringify({ format: FORMAT, ...item }), lasting);
  }

  remove(key: string): void {
    this.put(key, null, true);
  }

  keys(start: string): string[] {
    const stored = this.use((at) => Array.from({ length: at.length }, (_, index) => at.key(index) ?? '')) ?? [];
    const own = stored.filter((key) => key.startsWith(this.prefix)).map((key) => key.slice(this.prefix.length));
    return [...new Set([...own, ...this.unsaved.keys()])].filter(
      (key) => key.startsWith(start) && this.unsaved.get(key) !== null,
    );
  }

  /** Reports each kind of trouble once, after the game has had time to listen. */
  tell(error: NetError): void {
    const { clock, report } = this.context.runtime;
    if (!this.told.has(error.code)) clock.defer(() => report(error));
    this.told.add(error.code);
  }

  private put(key: string, text: string | null, lasting: boolean): boolean {
    const name = this.prefix + key;
    const saved = lasting && this.change((at) => (text === null ? at.removeItem(name) : at.setItem(name, text)));
    if (saved) this.unsaved.delete(key);
    else this.unsaved.set(key, text);
    return saved;
  }

  private change(work: (storage: DeviceStorage) => void): boolean {
    return !this.frozen && this.use((at) => (work(at), true)) === true;
  }

  private use<Result>(work: (storage: DeviceStorage) => Result): Result | undefined {
    try {
      return work(this.storage());
    } catch (cause) {
      const effect = 'What does not reach a server is lost with this page.';
      this.tell(
        /quota/i.test(String(cause))
          ? new NetError('storage-full', `The device's storage is full. ${effect}`, { cause })
          : new NetError('storage-blocked', `The device's storage is blocked. ${effect}`, { cause }),
      );
      return undefined;
    }
  }
}
