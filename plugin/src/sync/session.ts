import { ByteReader, malformed } from '../core/bytes.js';
import { every, type Cancel } from '../core/clock.js';
import type { Report } from '../core/emitter.js';
import { NetError } from '../core/errors.js';
import type { PeerRef, SyncPort } from '../p2p/sync-port.js';
import { resolveSyncOptions, type Definition } from './definition.js';
import type { Entity, EntityEvents } from './entity.js';
import { Interest } from './interest.js';
import { ACK, FOCUS, INPUT, MAX_PACKET_BYTES, OPS, PING, PONG, SNAPSHOT, STATE, unpackList } from './ops.js';
import { Ownership } from './ownership.js';
import { TIME_STEPS } from './page.js';
import { Predictor } from './predictor.js';
import type { EntityRecord } from './record.js';
import { Rewind } from './rewind.js';
import { Roster } from './roster.js';
import { Sender } from './sender.js';
import { SharedClock } from './shared-clock.js';
import { Source } from './source.js';
import type { SyncOptions, SyncStats } from './types.js';
import type { SyncView } from './view.js';
import { Viewer } from './viewer.js';

/** With no frame for this long, as in a hidden tab, a timer stands in. */
const FRAMES_STOPPED_MS = 250;
const MAX_TIMER_MS = 50;

/** One member's sync in one lobby: it joins the parts to each other, to the port and to the frames. */
export class Session {
  readonly options: Required<SyncOptions>;
  /** Between snapshots, in ms. */
  readonly interval: number;
  readonly report: Report;
  /** Slots. */
  readonly self: number;
  host: number;
  isClosed = false;
  readonly views = new Set<SyncView>();
  readonly definitions = new Map<string, Definition>();
  readonly entities = new Map<string, Entity>();
  readonly viewers = new Map<number, Viewer>();
  readonly sources = new Map<number, Source>();
  /** `change` events wait here until every object has moved. */
  readonly changes: [EntityRecord, ...EntityEvents['change']][] = [];
  readonly roster = new Roster(this);
  readonly sender = new Sender(this);
  readonly ownership = new Ownership(this);
  readonly interest = new Interest(this);
  readonly predictor = new Predictor(this);
  readonly rewind = new Rewind(this);
  readonly clock: SharedClock;

  /** Every member heard of, by slot, those who have left included. */
  private readonly ids = new Map<number, string>();
  private readonly left = new Set<number>();
  private readonly stopTimer: Cancel;
  private origin: number;
  private latest = 0;
  /** The time of the frame in progress. */
  private frameTime: number | undefined;
  private appliedAt = 0;
  private sampledAt = 0;
  private gameFrameAt = 0;
  private isBusy = false;

  constructor(
    readonly port: SyncPort,
    options?: SyncOptions,
  ) {
    this.options = resolveSyncOptions(options);
    this.interval = 1000 / this.options.sendRate;
    this.report = (error) => port.runtime.report(error);
    this.origin = port.runtime.clock.now();
    this.self = port.self.slot;
    this.host = port.owner.slot;
    this.clock = new SharedClock(this);
    for (const { slot, id } of [port.self, port.owner]) this.ids.set(slot, id);
    for (const peer of port.peers.values()) this.addPeer(peer);
    port.ondata = (from, bytes, reliable) => this.receive(from.slot, bytes, reliable);
    port.on('peeradd', (peer) => this.addPeer(peer));
    port.on('peerremove', ({ slot }) => this.removePeer(slot));
    port.on('ownerchange', () => this.changeHost());
    port.on('leaving', () => this.leave());
    port.on('close', () => this.close());
    this.stopTimer = port.carriesPackets
      ? every(port.runtime.clock, Math.min(this.interval, MAX_TIMER_MS), () => this.onTimer())
      : () => {};
  }

  get isHost(): boolean {
    return this.host === this.self;
  }

  /** Milliseconds since this member joined. It never runs backwards, even if the clock below does. */
  now(): number {
    const now = this.port.runtime.clock.now() - this.origin;
    if (now < this.latest) this.origin -= this.latest - now;
    else this.latest = now;
    return this.latest;
  }

  /** The time for the wire. All of a frame shares the moment at which it began, which jitters least. */
  stamp(): number {
    return Math.round((this.frameTime ?? this.now()) * TIME_STEPS) / TIME_STEPS;
  }

  idOf(slot: number): string | undefined {
    return this.ids.get(slot);
  }

  slotOf(memberId: string): number {
    if (memberId === this.port.self.id) return this.self;
    for (const { id, slot } of this.viewers.values()) if (id === memberId) return slot;
    throw new NetError('not-a-member', `${String(memberId)} is not in this lobby. Take ids from lobby.members.`);
  }

  /** Slots rise, so an unknown one below this member's left before it came. */
  hasLeft(slot: number): boolean {
    return this.left.has(slot) || (slot > 0 && slot < this.self && !this.viewers.has(slot));
  }

  isUnheardOf(slot: number): boolean {
    return slot > this.self && !this.ids.has(slot);
  }

  applyReplicas(): void {
    this.gameFrameAt = this.now();
    this.exclusively(() => this.apply());
  }

  sampleOwned(): void {
    this.gameFrameAt = this.now();
    this.exclusively(() => this.sample());
  }

  raiseChanges(): void {
    if (this.changes.length > 0) for (const [record, ...args] of this.changes.splice(0)) record.tell('change', ...args);
  }

  stats(): SyncStats {
    const owned = this.sender.owned.size;
    const replicas = this.roster.replicas.size;
    const members = [...this.viewers.values()].map(({ id, slot, congestion, bytesSent }) => {
      const source = this.sources.get(slot)!;
      return {
        memberId: id,
        delayMs: source.timeline.delayMs,
        extrapolating: source.isOverdue,
        sendRate: this.options.sendRate / congestion.stride,
        bytesSent,
        bytesReceived: source.bytesReceived,
      };
    });
    return { owned, replicas, waiting: this.roster.records.size - owned - replicas, members };
  }

  /** A listener that calls `update()` must not start a frame within a frame. */
  private exclusively(run: () => void): void {
    if (this.isBusy || this.isClosed) return;
    this.isBusy = true;
    try {
      run();
    } finally {
      this.isBusy = false;
    }
  }

  private apply(): void {
    const now = (this.frameTime = this.now());
    for (const { timeline } of this.sources.values()) timeline.advance(now);
    for (const record of this.roster.replicas) record.show();
    this.raiseChanges();
    for (const source of this.sources.values()) {
      this.ownership.retry();
      source.drain(now);
    }
    this.ownership.retry();
    this.roster.retry(now);
    this.predictor.frame(now, now - this.appliedAt);
    this.raiseChanges();
    this.appliedAt = now;
  }

  private sample(): void {
    const time = (this.frameTime = this.stamp());
    const isSnapshot = this.sender.frame(time, time - this.sampledAt);
    this.sampledAt = time;
    this.predictor.send(time, isSnapshot);
    this.frameTime = undefined;
    if (isSnapshot) {
      // What goes in the same turn shares a datagram.
      const due = this.sender.sentAt === time ? Infinity : this.now();
      for (const source of this.sources.values()) source.sendAcks(due);
      this.interest.shareFocus(time);
      this.clock.ping(this.now());
    }
    this.raiseChanges();
  }

  private onTimer(): void {
    const now = this.now();
    if (now - (this.frameTime ?? now) > MAX_TIMER_MS) this.frameTime = undefined;
    this.ownership.expire(now);
    if (now - this.gameFrameAt > FRAMES_STOPPED_MS) {
      this.exclusively(() => this.apply());
      this.exclusively(() => this.sample());
    } else if (now - this.sampledAt > this.interval) {
      for (const source of this.sources.values()) source.sendAcks(now);
    }
  }

  private receive(slot: number, bytes: Uint8Array, reliable: boolean): void {
    const source = this.sources.get(slot);
    const viewer = this.viewers.get(slot);
    if (!source || !viewer) return;
    const reader = new ByteReader(bytes);
    const type = reader.byte();
    const now = this.now();
    source.bytesReceived += bytes.length;
    if (type === OPS && reliable) source.receiveOps(reader, now);
    else if (bytes.length > MAX_PACKET_BYTES) throw malformed('a sync packet is too large');
    else if (type === SNAPSHOT) source.receiveSnapshot(reader, now);
    else if (type === ACK) viewer.receiveAcks(reader, now);
    else if (type === PING) this.clock.receivePing(viewer, reader, now);
    else if (type === PONG) this.clock.receivePong(viewer, reader, now);
    else if (type === INPUT) this.predictor.receiveInputs(slot, unpackList(reader));
    else if (type === STATE) this.predictor.receiveState(slot, unpackList(reader));
    else if (type === FOCUS) {
      const point = unpackList(reader) as number[];
      viewer.focus = point.length === 3 && point.every(Number.isFinite) ? point : undefined;
    } else throw malformed('an unknown type of sync packet');
  }

  private addPeer({ slot, id }: PeerRef): void {
    if (this.isClosed || this.viewers.has(slot)) return;
    const viewer = new Viewer(this, slot, id);
    this.ids.set(slot, id);
    this.viewers.set(slot, viewer);
    this.sources.set(slot, new Source(this, slot));
    this.sender.greet(viewer);
    this.ownership.greet(viewer);
    this.interest.shareFocus(this.now(), true);
  }

  private removePeer(slot: number): void {
    this.finishOps(slot);
    this.left.add(slot);
    this.viewers.delete(slot);
    this.sources.delete(slot);
    this.rewind.views.delete(slot);
    this.ownership.memberLeft(slot);
  }

  private changeHost(): void {
    const { slot, id } = this.port.owner;
    const previous = this.host;
    if (slot === previous) return;
    this.finishOps(previous);
    this.ids.set(slot, id);
    this.host = slot;
    this.clock.hostChanged();
    this.ownership.hostChanged(previous);
  }

  /** A member's last words count, even if their moment has not come. */
  private finishOps(slot: number): void {
    this.sources.get(slot)?.drain(Infinity);
    this.ownership.retry();
  }

  private leave(): void {
    this.sender.farewell();
    for (const viewer of this.viewers.values()) viewer.flush(this.stamp());
  }

  private close(): void {
    this.isClosed = true;
    this.stopTimer();
    this.viewers.clear();
    this.sources.clear();
    for (const record of [...this.roster.records.values()]) this.roster.remove(record, 'closed');
  }
}
