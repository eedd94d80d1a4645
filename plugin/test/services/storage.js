/** A `DeviceStorage` that a test can look into, fill up (`room`, in characters) or block. */
export class TestStorage {
  room = Infinity;
  blocked = false;

  constructor(entries = {}) {
    this.items = new Map(Object.entries(entries));
  }

  get used() {
    return [...this.items].flat().join('').length;
  }

  /** The one key that ends so. */
  keyEnding(end) {
    return [...this.items.keys()].find((key) => key.endsWith(end));
  }

  toJSON() {
    return Object.fromEntries(this.items);
  }

  get length() {
    return this.open().size;
  }

  key(index) {
    return [...this.open().keys()][index] ?? null;
  }

  getItem(key) {
    return this.open().get(key) ?? null;
  }

  setItem(key, value) {
    const old = this.getItem(key);
    const growth = value.length - (old?.length ?? -key.length);
    if (this.room < Infinity && this.used + growth > this.room) throw new DOMException('Full', 'QuotaExceededError');
    this.items.set(key, value);
  }

  removeItem(key) {
    this.open().delete(key);
  }

  open() {
    if (this.blocked) throw new DOMException('Denied', 'SecurityError');
    return this.items;
  }
}
