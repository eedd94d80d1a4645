import { createStore, del, get, set, type UseStore } from 'idb-keyval';
import type { Shelf } from './shelf.js';

/** The bytes of save files, which never change under one key: in IndexedDB where it works, or else on the shelf. */
export class SaveContents {
  private store: UseStore | undefined;

  constructor(private readonly shelf: Shelf) {}

  async read(key: string): Promise<Uint8Array | undefined> {
    let bytes: Uint8Array | undefined;
    this.shelf.read<{ base64: string }>(
      key,
      ({ base64 }) => (bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))),
    );
    return bytes ?? this.inDatabase<Uint8Array | undefined>(key, get);
  }

  /** Resolves with false if the bytes are only in memory. */
  async write(key: string, bytes: Uint8Array): Promise<boolean> {
    const stored =
      !this.shelf.frozen && (await this.inDatabase(key, (at, store) => set(at, bytes, store).then(() => true)));
    return (
      stored || this.shelf.write(key, { base64: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join('')) })
    );
  }

  remove(key: string): void {
    this.shelf.remove(key);
    if (!this.shelf.frozen) void this.inDatabase(key, del);
  }

  private async inDatabase<Result>(
    key: string,
    work: (key: string, store: UseStore) => Promise<Result>,
  ): Promise<Result | undefined> {
    const { inBrowser, prefix } = this.shelf;
    try {
      return inBrowser ? await work(prefix + key, (this.store ??= createStore('scenelink', 'saves'))) : undefined;
    } catch {
      return undefined;
    }
  }
}
