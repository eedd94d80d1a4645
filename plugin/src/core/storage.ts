/** Where a device keeps identity, progress and saves. It is the part of Web Storage that Scenelink uses. */
export interface DeviceStorage {
  /** How many keys there are. */
  readonly length: number;
  /** The key at an index from 0 to `length - 1`. */
  key(index: number): string | null;
  /** The value under a key, or `null`. */
  getItem(key: string): string | null;
  /** Throws, and keeps the old value, if there is no room. */
  setItem(key: string, value: string): void;
  /** Does nothing if the key is absent. */
  removeItem(key: string): void;
}

/** Storage that lasts as long as the object does. */
export function createMemoryStorage(): DeviceStorage {
  const items = new Map<string, string>();
  return {
    get length() {
      return items.size;
    },
    key: (index) => [...items.keys()][index] ?? null,
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, value),
    removeItem: (key) => void items.delete(key),
  };
}
