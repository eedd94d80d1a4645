import type { Clock } from '../core/clock.js';
import type { Random } from '../core/random.js';
import type { DeviceStorage } from '../core/storage.js';
import type { Transport } from '../protocol/transport.js';
import type { Station } from './wires.js';

/** How long a PeerServer keeps the addresses of a page that has stopped answering. */
const NOTICE_CRASH_MS = 90_000;

/** One load of one tab on a simulated device. Once it is gone, none of its code runs again. */
export class TestPage {
  readonly environment: NonNullable<Transport['environment']>;
  private readonly stations = new Set<Station>();
  private readonly unloadListeners = new Set<() => void>();
  private frozen = false;

  constructor(
    private readonly clock: Clock,
    random: Random,
    readonly storage: DeviceStorage,
    readonly tabStorage: Map<string, string>,
    private readonly onUnloaded: (station: Station) => void,
  ) {
    const whileAlive = (callback: () => void) => () => void (this.frozen || callback());
    this.environment = {
      random,
      storage,
      clock: {
        now: () => clock.now(),
        wallNow: () => clock.wallNow(),
        after: (ms, callback) => clock.after(ms, whileAlive(callback)),
        defer: (callback) => clock.defer(whileAlive(callback)),
      },
      tab: {
        take(key) {
          const value = tabStorage.get(key) ?? null;
          tabStorage.delete(key);
          return value;
        },
        leave: (key, value) => void tabStorage.set(key, value),
        onUnload: (listener) => {
          this.unloadListeners.add(listener);
          return () => void this.unloadListeners.delete(listener);
        },
      },
    };
  }

  stationFor(address: string): Station {
    const id = address.split('-')[0]!;
    const station = [...this.stations].find((other) => other.id === id) ?? { id, dead: this.frozen, links: new Set() };
    this.stations.add(station);
    return station;
  }

  /** As a browser does it: the page gets its last word, and then its sockets are closed for it. */
  unload(): void {
    if (this.frozen) return;
    for (const listener of [...this.unloadListeners]) listener();
    this.clock.after(0, () => {
      this.frozen = true;
      for (const station of this.stations) {
        station.unloaded = true;
        for (const link of [...station.links]) link.close();
        this.onUnloaded(station);
      }
    });
  }

  crash(): void {
    this.frozen = true;
    for (const station of this.stations) {
      station.dead = true;
      this.clock.after(NOTICE_CRASH_MS, () => this.onUnloaded(station));
    }
  }
}
