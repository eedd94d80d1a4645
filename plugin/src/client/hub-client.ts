import { ByteReader, malformed } from '../core/bytes.js';
import type { Cancel } from '../core/clock.js';
import { NetError, describeError, toNetError } from '../core/errors.js';
import { randomFraction } from '../core/random.js';
import type { Runtime } from '../core/runtime.js';
import { startTicker } from '../core/ticker.js';
import { decodeValue } from '../core/values.js';
import {
  FAILURE,
  HEARTBEAT,
  HEARTBEAT_FRAME,
  PUSH,
  RELAY_RELIABLE,
  REPLY,
  REQUEST,
  encodeFrame,
  type Hello,
  type Welcome,
} from '../protocol/hub-messages.js';
import { HEARTBEAT_MS, INTERRUPTED_MS, MAX_HUB_FRAME_BYTES, UNREACHABLE_MS } from '../protocol/limits.js';
import type { Link, Rejoin, Switchboard } from '../protocol/transport.js';
import type { LobbyReplica } from './lobby-replica.js';

export interface HubClientHost {
  readonly runtime: Runtime;
  connect(address: string, rejoin?: Rejoin): Promise<Link>;
  hello(): Promise<Hello>;
  /** Ids are shared by all connections, because two of them may turn out to lead to one hub. */
  nextRequestId(): number;
  welcomed(hub: HubClient, welcome: Welcome): void;
  pushed(hub: HubClient, topic: string, payload: unknown): void;
  onlineChanged(hub: HubClient): void;
  connectFailed(hub: HubClient): void;
  /** Called on each tick in which the hub has no lobbies and no requests. */
  idle(hub: HubClient): void;
}

interface Pending {
  readonly op: string;
  readonly frame: Uint8Array;
  deadline: number;
  /** A request that restores a seat is made anew for each link. */
  readonly thisLinkOnly: boolean;
  resolve(result: unknown): void;
  reject(error: NetError): void;
}

const TICK_MS = 100;
const REQUEST_TIMEOUT_MS = 15_000;
/** Extra time before the first link: a crashed host's address rings for 12 s before anyone may replace it. */
const SEARCH_MS = 10_000;
const HELLO_TIMEOUT_MS = 10_000;
const HELLO_ID = 0;
const FIRST_RETRY_MS = 200;
/** A seat runs out, so its holder tries more often than a client that is merely online. */
const LAST_RETRY_MS = { seated: 1000, idle: 8000 };

/** The connection to one hub: requests, heartbeats, and a new link whenever the old one fails. */
export class HubClient {
  /** By code. */
  readonly lobbies = new Map<string, LobbyReplica>();
  readonly handles = new Map<number, LobbyReplica>();
  switchboard: Switchboard | undefined;
  link: Link | null = null;
  welcome: Welcome | undefined;
  online = false;
  heardAt: number;
  usedAt: number;
  /** True if the last link was closed from the far end and no new one could be made since. */
  vanished = false;
  /** True once the connection is to be kept up even while nothing waits for it. */
  persistent = false;
  closed = false;
  private readonly pending = new Map<number, Pending>();
  private readonly stopTicking: Cancel;
  private greeted = false;
  private connecting = false;
  private linkedAt = 0;
  private sentAt = 0;
  private retryAt = 0;
  private failures = 0;

  constructor(
    public address: string,
    private readonly host: HubClientHost,
  ) {
    this.heardAt = this.usedAt = host.runtime.clock.now();
    this.stopTicking = startTicker(host.runtime.clock, TICK_MS, (now, stalledMs) => this.tick(now, stalledMs));
  }

  isAwaiting(...ops: string[]): boolean {
    return [...this.pending.values()].some(({ op }) => ops.includes(op));
  }

  /** A request outlasts a reconnection, and the hub runs it once. */
  request<Result>(op: string, args?: unknown, thisLinkOnly = false): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.closed) throw closedError();
      const id = this.host.nextRequestId();
      const [awaited = id] = this.pending.keys();
      const frame = encodeFrame(REQUEST, [id, op, args ?? null, awaited]);
      if (frame.length > MAX_HUB_FRAME_BYTES) {
        throw new NetError(
          'too-large',
          `A request of ${frame.length} bytes is over the limit of ${MAX_HUB_FRAME_BYTES}.`,
        );
      }
      this.usedAt = this.host.runtime.clock.now();
      const deadline = this.usedAt + REQUEST_TIMEOUT_MS + (this.persistent ? 0 : SEARCH_MS);
      this.pending.set(id, { op, frame, deadline, thisLinkOnly, resolve, reject });
      if (this.link) this.send(frame);
      else if (this.lobbies.size === 0) void this.connect();
    });
  }

  send(frame: Uint8Array, reliable = true): void {
    // Unreliable frames may all be lost, so they do not stand in for a heartbeat.
    if (reliable) this.sentAt = this.host.runtime.clock.now();
    this.link?.send(frame, reliable);
  }

  /** Tells the hub that this page is going, with no wait for a reply. */
  sayGoodbye(): void {
    this.send(encodeFrame(REQUEST, [this.host.nextRequestId(), 'goodbye', null, 0]));
  }

  close(error = closedError()): void {
    if (this.closed) return;
    this.closed = true;
    this.stopTicking();
    this.switchboard?.close();
    this.dropLink();
    this.rejectPending(error);
  }

  private tick(now: number, stalledMs: number): void {
    this.heardAt = Math.min(now, this.heardAt + stalledMs);
    // A page that stood still, as while it parsed a large asset, has not been kept waiting by the hub.
    for (const request of this.pending.values()) request.deadline += stalledMs;
    const silentMs = now - this.heardAt;
    if (now - this.sentAt >= HEARTBEAT_MS) this.send(HEARTBEAT_FRAME);
    if (silentMs >= INTERRUPTED_MS) this.setOnline(false);
    if (this.link && !this.greeted && now - Math.max(this.linkedAt, this.heardAt) >= HELLO_TIMEOUT_MS)
      this.linkClosed();
    this.rejectPending(
      ({ op, deadline }) =>
        now >= deadline && new NetError('timeout', `No answer to '${op}'. Check the connection, and try again.`),
    );
    for (const lobby of this.lobbies.values()) lobby.tick(now, stalledMs);
    if (this.lobbies.size === 0 && this.pending.size === 0) this.host.idle(this);
    const isWanted = this.persistent || this.pending.size > 0;
    const isCutOff = !this.link || (this.greeted && silentMs >= UNREACHABLE_MS);
    if (isWanted && isCutOff && now >= this.retryAt) void this.connect();
  }

  /** The old link stays until the new one is open, since it may only be slow. */
  private async connect(): Promise<void> {
    if (this.connecting || this.closed) return;
    this.connecting = true;
    const { clock } = this.host.runtime;
    const [lobby] = this.lobbies.values();
    const rejoin = lobby && { state: () => lobby.state, silentMs: () => clock.now() - this.heardAt };
    try {
      const hello = await this.host.hello();
      const link = await this.host.connect(this.address, rejoin);
      if (this.closed || this.online) link.close();
      else this.adopt(link, hello);
    } catch (error) {
      if (!this.online && !this.closed) this.fail(toNetError(error, 'server-unreachable', 'Could not connect'));
    } finally {
      this.connecting = false;
    }
  }

  private adopt(link: Link, hello: Hello): void {
    this.dropLink();
    this.link = link;
    this.linkedAt = this.host.runtime.clock.now();
    link.onclose = () => this.linkClosed();
    link.onmessage = (bytes) => {
      try {
        this.receive(bytes);
      } catch (error) {
        this.host.runtime.log('warn', `From the hub: ${describeError(error)}`);
      }
    };
    const waiting = [...this.pending.values()];
    this.send(encodeFrame(REQUEST, [HELLO_ID, 'hello', hello, 0]));
    for (const lobby of this.lobbies.values()) void lobby.resume();
    for (const { frame } of waiting) this.send(frame);
  }

  private linkClosed(): void {
    const wasGreeted = this.greeted;
    this.dropLink();
    this.vanished ||= wasGreeted;
    // A link that ends at once must not be replaced in a tight loop.
    const wasSound = wasGreeted && this.host.runtime.clock.now() - this.linkedAt > FIRST_RETRY_MS;
    if (wasSound && (this.lobbies.size > 0 || this.pending.size > 0)) void this.connect();
    else if (wasGreeted) this.retryLater();
    else this.fail(new NetError('server-unreachable', 'The hub did not answer. Check the address, and try again.'));
  }

  private dropLink(): void {
    const { link } = this;
    if (!link) return;
    link.onmessage = link.onclose = undefined;
    link.close();
    this.link = null;
    this.greeted = false;
    this.handles.clear();
    for (const lobby of this.lobbies.values()) lobby.handle = 0;
    this.rejectPending(({ thisLinkOnly }) => thisLinkOnly && closedError());
    this.setOnline(false);
  }

  private fail(error: NetError): void {
    this.host.runtime.log('info', error.message);
    this.retryLater();
    // A member's requests wait for the reconnection. Anyone else learns at once that the hub is not there.
    this.rejectPending(({ op }) => (this.lobbies.size === 0 || !op.startsWith('lobby.')) && error);
    this.host.connectFailed(this);
  }

  private retryLater(): void {
    const { clock, random } = this.host.runtime;
    const longest = this.lobbies.size > 0 ? LAST_RETRY_MS.seated : LAST_RETRY_MS.idle;
    const waitMs = Math.min(FIRST_RETRY_MS * 2 ** this.failures++, longest);
    this.retryAt = clock.now() + waitMs * (0.5 + randomFraction(random) / 2);
  }

  private rejectPending(cause: NetError | ((request: Pending) => NetError | false)): void {
    for (const [id, request] of this.pending) {
      const error = typeof cause === 'function' ? cause(request) : cause;
      if (error && this.pending.delete(id)) request.reject(error);
    }
  }

  private setOnline(online: boolean): void {
    if (this.online === online) return;
    this.online = online;
    for (const lobby of this.lobbies.values()) lobby.linkChanged();
    this.host.onlineChanged(this);
  }

  private receive(bytes: Uint8Array): void {
    this.heardAt = this.host.runtime.clock.now();
    if (this.greeted) this.setOnline(true);
    const reader = new ByteReader(bytes);
    const type = reader.byte();
    if (type === HEARTBEAT) return;
    if (type >= RELAY_RELIABLE)
      return this.handles.get(reader.varint())?.receiveRelayed(reader.varint(), reader.rest());
    const [key, value, message] = decodeValue(reader.rest()) as unknown[];
    if (type === PUSH) return this.host.pushed(this, String(key), value);
    if (type !== REPLY && type !== FAILURE) throw malformed('an unknown type of frame');
    const error = type === FAILURE && new NetError(String(value), String(message));
    if (key === HELLO_ID) return error ? this.refused(error) : this.greet(value as Welcome);
    const request = this.pending.get(key as number);
    this.pending.delete(key as number);
    if (error) request?.reject(error);
    else request?.resolve(value);
  }

  private greet(welcome: Welcome): void {
    this.welcome = welcome;
    this.greeted = this.persistent = true;
    this.vanished = false;
    this.failures = 0;
    this.host.welcomed(this, welcome);
    if (!this.closed) this.setOnline(true);
  }

  private refused(error: NetError): void {
    this.dropLink();
    this.fail(error);
  }
}

export const closedError = (): NetError =>
  new NetError('closed', 'This connection is closed. Make a new one with createNet.');
