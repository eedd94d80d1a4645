import type { Clock } from '../core/clock.js';
import { TokenBucket } from '../core/rate-limit.js';
import { PUSH, encodeFrame, type Hello } from '../protocol/hub-messages.js';
import { addressOf } from '../protocol/ids.js';
import type { Link, RelayPolicy } from '../protocol/transport.js';
import type { HubLimits } from './limits.js';
import type { Seat } from './lobby-authority.js';

/** A reader this far behind has no use for more unreliable packets. */
const CONGESTED_BYTES = 256 * 1024;
const MAX_KEPT_REPLIES = 2048;
const MAX_KEPT_REPLY_BYTES = 4 * 1024 * 1024;

/** Replies that the client has not confirmed. A request repeated after a reconnection is answered, not run again. */
export class ReplyCache {
  private readonly frames = new Map<number, Uint8Array>();
  private bytes = 0;
  readonly running = new Set<number>();

  get(id: number): Uint8Array | undefined {
    return this.frames.get(id);
  }

  keep(id: number, frame: Uint8Array): void {
    this.frames.set(id, frame);
    this.bytes += frame.length;
    this.forgetBelow(0);
  }

  forgetBelow(awaited: number): void {
    for (const [id, frame] of this.frames) {
      if (id >= awaited && this.frames.size <= MAX_KEPT_REPLIES && this.bytes <= MAX_KEPT_REPLY_BYTES) return;
      this.frames.delete(id);
      this.bytes -= frame.length;
    }
  }
}

/** One page load of one member, across the links that it comes and goes on. */
export class Session {
  readonly address: string;
  readonly load: number;
  readonly game: string;
  readonly version: string;
  readonly relay: RelayPolicy;
  playerId = '';
  name = '';
  /** True if the client holds the server's key. */
  trusted = false;
  /** The client's network address, where the hub knows it. */
  origin: string | undefined;
  /** True once the session has ended. An async handler checks it after each wait. */
  closed = false;

  link: Link | null = null;
  heardAt: number;
  sentAt: number;
  warnedAt = -Infinity;
  /** The seats that the current link has taken up, by lobby handle. */
  readonly seats = new Map<number, Seat>();
  readonly replies = new ReplyCache();
  readonly budgets: Record<'requests' | 'requestBytes' | 'relayPackets' | 'relayBytes', TokenBucket>;

  constructor(
    /** The member id. */
    readonly id: string,
    hello: Hello,
    private readonly clock: Clock,
    private readonly limits: HubLimits,
    private readonly onSlowReader: (session: Session) => void,
  ) {
    this.address = addressOf(id, hello.instance);
    this.load = hello.load ?? 0;
    this.game = hello.game;
    this.version = hello.version;
    this.relay = hello.relay;
    const now = (this.heardAt = this.sentAt = clock.now());
    this.budgets = {
      requests: new TokenBucket(limits.requests, now),
      requestBytes: new TokenBucket(limits.requestBytes, now),
      relayPackets: new TokenBucket(limits.relayPackets, now),
      relayBytes: new TokenBucket(limits.relayBytes, now),
    };
  }

  /** A push to a client that is between links is lost, so a client asks again for what it needs when it returns. */
  push(topic: string, payload: unknown): void {
    this.send(encodeFrame(PUSH, [topic, payload]));
  }

  send(frame: Uint8Array, reliable = true, now = this.clock.now()): void {
    if (!this.link) return;
    const unread = this.link.bufferedBytes ?? 0;
    if (unread > this.limits.unreadBytes) return this.onSlowReader(this);
    if (!reliable && unread > CONGESTED_BYTES) return;
    this.sentAt = now;
    this.link.send(frame, reliable);
  }
}
