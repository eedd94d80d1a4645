import { delay, every, type Cancel, type Clock } from '../core/clock.js';
import { NetError, describeError } from '../core/errors.js';
import type { Runtime } from '../core/runtime.js';
import { digestId } from '../protocol/ids.js';

/** Publish and subscribe among the processes of one server. Messages may be lost, but one sender's keep their order. */
export interface Bus {
  /** False during an outage. */
  readonly healthy: boolean;
  /** Never throws. The message is JSON. */
  publish(message: BusMessage): void;
  /** Set by the hub. It may be given the hub's own messages too. */
  onmessage?: (message: BusMessage) => void;
}

export interface BusMessage {
  from: string;
  /** Absent in a message to all. */
  to?: string;
  topic: string;
  payload: unknown;
}

interface Process {
  heardAt: number;
  draining: boolean;
  /** The run of the process and its count of writes, up to which its rows are known here. */
  boot: string;
  writes: number;
}

type Row = [table: string, key: string, value: unknown];

const BEAT_MS = 1000;
const LOST_MS = 4000;
const SETTLE_MS = 1000;
const MEETING_MS = 200;

/** Rows that each process writes for itself and all can read. A process's rows go when it does. */
export class SharedTable<Value> {
  /** By process, then key. */
  readonly shards = new Map<string, Map<string, Value>>();
  /** Called after a row of any process is set or removed. */
  onchange: ((key: string) => void) | null = null;

  constructor(
    private readonly address: string,
    private readonly announce: (key: string, value: Value | null) => void,
  ) {}

  /** Sets this process's row, or removes it with `null`. The value is JSON. */
  write(key: string, value: Value | null): void {
    this.announce(key, value);
    this.store(this.address, key, value);
  }

  /** Each process's row under the key, with the process's address. */
  find(key: string): [address: string, value: Value][] {
    return [...this.shards].flatMap(([address, rows]) => (rows.has(key) ? [[address, rows.get(key)!]] : []));
  }

  *values(): Generator<Value> {
    for (const rows of this.shards.values()) yield* rows.values();
  }

  store(address: string, key: string, value: Value | null): void {
    const rows = this.shards.get(address) ?? new Map<string, Value>();
    if (value === null) rows.delete(key);
    else rows.set(key, value);
    if (rows.size > 0) this.shards.set(address, rows);
    else this.shards.delete(address);
    this.onchange?.(key);
  }
}

/** What the processes of one server know of each other. Without a bus it is a cluster of one. */
export class Cluster {
  draining = false;
  private readonly others = new Map<string, Process>();
  private readonly tables = new Map<string, SharedTable<unknown>>();
  private readonly listeners = new Map<string, (payload: never, from: string) => void>();
  private readonly settling = new Map<number, (from: string) => void>();
  private readonly clock: Clock;
  private readonly stopBeating: Cancel | undefined;
  private writes = 0;
  private lastQuestion = 0;
  private troubledAt: number;

  constructor(
    readonly address: string,
    private readonly boot: string,
    private readonly runtime: Runtime,
    private readonly bus?: Bus,
  ) {
    this.clock = runtime.clock;
    this.troubledAt = this.clock.now();
    if (!bus) return;
    this.listenToOthers();
    bus.onmessage = (message) => this.receive(message);
    this.stopBeating = every(this.clock, BEAT_MS, () => this.beat());
    this.beat();
  }

  table<Value>(name: string): SharedTable<Value> {
    if (!this.tables.has(name)) {
      const announce = (key: string, value: unknown): void =>
        this.publish('write', { writes: ++this.writes, row: [name, key, value] });
      this.tables.set(name, new SharedTable(this.address, announce));
    }
    return this.tables.get(name) as SharedTable<Value>;
  }

  /** Sets the one listener for a topic. */
  on<Payload>(topic: string, listener: (payload: Payload, from: string) => void): void {
    this.listeners.set(topic, listener);
  }

  /** Sends JSON to one process, or to all. This process gets its share at once. */
  send(topic: string, payload: unknown, to?: string): void {
    if (to !== this.address) this.publish(topic, payload, to);
    if (to === undefined || to === this.address) this.listeners.get(topic)?.(payload as never, this.address);
  }

  /** The other processes that take new work. */
  openProcesses(): string[] {
    return [...this.others].filter(([, other]) => !other.draining).map(([address]) => address);
  }

  /** The process that takes new work under a key. All agree while they know the same processes. */
  homeOf(key: string): string {
    const open = this.openProcesses();
    if (open.length === 0) return this.address;
    if (!this.draining) open.push(this.address);
    return open.reduce((best, next) => (digestId(8, key, next) > digestId(8, key, best) ? next : best));
  }

  /** Says no only if the bus has worked for long enough to be sure. */
  isAlive(address: string): boolean {
    if (!this.bus || address === this.address || this.others.has(address)) return true;
    return this.clock.now() - this.troubledAt < LOST_MS;
  }

  requireHealthy(): void {
    if (this.bus?.healthy !== false) return;
    throw new NetError('service-unavailable', "The server's processes cannot reach each other. Try again shortly.");
  }

  /** Resolves once all that the others wrote before the call has arrived. Use it before trusting a missing row. */
  settle(): Promise<void> {
    this.requireHealthy();
    if (this.others.size === 0) return Promise.resolve();
    const question = ++this.lastQuestion;
    const awaited = new Set(this.others.keys());
    return new Promise((resolve) => {
      const finish = (): void => {
        cancel();
        this.settling.delete(question);
        resolve();
      };
      const cancel = this.clock.after(SETTLE_MS, finish);
      this.settling.set(question, (from) => {
        if (awaited.delete(from) && awaited.size === 0) finish();
      });
      this.publish('settle', question);
    });
  }

  /** For a process that has just started: gives the others a moment to answer, then waits for their rows. */
  async meetOthers(): Promise<void> {
    if (!this.bus) return;
    this.beat();
    await delay(this.clock, MEETING_MS);
    if (this.bus.healthy) await this.settle();
  }

  beat(): void {
    const now = this.clock.now();
    if (this.bus?.healthy === false) this.troubledAt = now;
    this.publish('beat', { boot: this.boot, writes: this.writes, draining: this.draining });
    for (const [address, other] of this.others) if (now - other.heardAt > LOST_MS) this.forget(address);
  }

  close(): void {
    this.stopBeating?.();
    this.publish('bye', null);
    if (this.bus) this.bus.onmessage = undefined;
  }

  private publish(topic: string, payload: unknown, to?: string): void {
    this.bus?.publish({ from: this.address, to, topic, payload });
  }

  private receive({ from, to, topic, payload }: BusMessage): void {
    if (from === this.address || (to !== undefined && to !== this.address)) return;
    const known = this.others.get(from);
    if (known) known.heardAt = this.clock.now();
    else {
      this.others.set(from, { heardAt: this.clock.now(), draining: false, boot: '', writes: 0 });
      this.publish('ask-rows', null, from);
    }
    try {
      this.listeners.get(topic)?.(payload as never, from);
    } catch (error) {
      this.runtime.log('error', `A '${topic}' message from another process failed: ${describeError(error)}`);
    }
  }

  private listenToOthers(): void {
    this.on<Omit<Process, 'heardAt'>>('beat', ({ boot, writes, draining }, from) => {
      const other = this.others.get(from)!;
      other.draining = draining;
      if (other.boot !== boot || other.writes !== writes) this.publish('ask-rows', null, from);
    });
    this.on<{ writes: number; row: Row }>('write', ({ writes, row: [table, key, value] }, from) => {
      // After a lost message the count stays behind, and the next beat asks for all rows.
      const other = this.others.get(from)!;
      if (writes === other.writes + 1) other.writes = writes;
      this.table(table).store(from, key, value);
    });
    this.on('ask-rows', (_, from) => {
      const rows = [...this.tables].flatMap(([name, table]) =>
        [...(table.shards.get(this.address) ?? [])].map(([key, value]): Row => [name, key, value]),
      );
      this.publish('rows', { boot: this.boot, writes: this.writes, rows }, from);
    });
    this.on<{ boot: string; writes: number; rows: Row[] }>('rows', ({ boot, writes, rows }, from) => {
      Object.assign(this.others.get(from)!, { boot, writes });
      this.replaceRows(from, rows);
    });
    this.on('settle', (question, from) => this.publish('settled', question, from));
    this.on<number>('settled', (question, from) => this.settling.get(question)?.(from));
    this.on('bye', (_, from) => this.forget(from));
  }

  private replaceRows(address: string, rows: Row[]): void {
    const kept = new Set(rows.map(([table, key]) => `${table} ${key}`));
    for (const [name, table] of this.tables) {
      for (const key of [...(table.shards.get(address)?.keys() ?? [])]) {
        if (!kept.has(`${name} ${key}`)) table.store(address, key, null);
      }
    }
    for (const [table, key, value] of rows) this.table(table).store(address, key, value);
  }

  private forget(address: string): void {
    this.others.delete(address);
    this.replaceRows(address, []);
  }
}
