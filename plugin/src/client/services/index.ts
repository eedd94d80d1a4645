import type { DeviceStorage } from '../../core/storage.js';
import type { Definitions } from '../../protocol/records/definitions.js';
import type { ServiceContext } from '../service-context.js';
import { Achievements } from './achievements.js';
import { Identity } from './identity.js';
import { Leaderboards } from './leaderboards.js';
import { Ledger } from './ledger.js';
import { Forwarder, type ProgressProvider } from './provider.js';
import { Saves } from './saves.js';
import { Shelf } from './shelf.js';
import { Stats } from './stats.js';
import { atMost } from './syncer.js';

/** The options of `createNet` that concern the player's progress. */
export interface PlayerServiceOptions {
  /** The game's stats, achievements and leaderboards. Without them any name goes. The server's outrank these. */
  definitions?: Definitions;
  /** Forwards stats, achievements and scores to a store's own SDK. */
  provider?: ProgressProvider;
  /** Where the device keeps the player's data. By default the browser's own storage, and in Node, memory. */
  storage?: DeviceStorage;
}

export interface PlayerServices {
  readonly identity: Identity;
  readonly stats: Stats;
  readonly achievements: Achievements;
  readonly leaderboards: Leaderboards;
  readonly saves: Saves;
  /** Sends what is unsent, within a bounded time. Never rejects. */
  close(): Promise<void>;
}

const CLOSE_MS = 2000;

export function createPlayerServices(context: ServiceContext): PlayerServices {
  const { provider } = context.options;
  const forwarder = provider && new Forwarder(provider, context.runtime.report);
  const shelf = new Shelf(context);
  const identity: Identity = new Identity(context, shelf, {
    flush: () => Promise.all([stats.flush(), saves.sync()]),
    erase() {
      saves.erase();
      for (const key of shelf.keys(identity.folder)) shelf.remove(key);
    },
    reload() {
      ledger.refresh();
      return Promise.all([ledger.syncer.run(), saves.catchUp()]);
    },
  });
  const ledger: Ledger = new Ledger(context, shelf, identity, {
    unlocked(id) {
      achievements.emit('unlock', achievements.get(id));
      forward();
    },
    synced() {
      for (const [name, value] of Object.entries(stats.all())) stats.announce(name, value);
      forward();
    },
  });
  const stats = new Stats(ledger);
  const achievements = new Achievements(ledger);
  const leaderboards = new Leaderboards(ledger);
  const saves: Saves = new Saves(context, shelf, identity);

  function forward(): void {
    // Defaults are left out: they would overwrite what the store knows from another device.
    forwarder?.forward(
      [...ledger.progress.stats].map(([name, { value }]) => [name, value]),
      achievements.list().flatMap(({ id, unlocked }) => (unlocked ? id : [])),
    );
  }

  if (forwarder) {
    leaderboards.on('submit', (board, score) => forwarder.call(() => provider.submitScore?.(board, score)));
    context.runtime.clock.defer(forward);
  }
  const close = (): Promise<void> =>
    atMost(context, CLOSE_MS, Promise.allSettled([ledger.close(), saves.syncer.close()]));
  return { identity, stats, achievements, leaderboards, saves, close };
}
