import { TokenBucket } from '../core/rate-limit.js';
import type { Hub } from '../hub/hub.js';
import { MAX_HUB_FRAME_BYTES } from '../protocol/limits.js';
import type { Link } from '../protocol/transport.js';
import { FrameReader, FrameWriter, isStreamFrame } from '../transports/colyseus/frames.js';

/** What is used of a Colyseus client, alike on the 0.16 and 0.18 lines. */
export interface RoomClient {
  readonly ref: {
    readonly bufferedAmount?: number;
    readonly _socket?: { readonly remoteAddress?: string };
    on(event: string, listener: () => void): unknown;
    terminate?(): void;
  };
  raw(frame: Uint8Array): void;
  leave(code?: number): void;
}

/** A client hears nothing of a frame until all of it is there, so a slow link must not take long over one. */
const MAX_FRAME_BYTES = 16 * 1024;
const RETRY_MS = 5;
const CLOSE_GRACE_MS = 2000;
const NORMAL_CLOSURE = 1000;
/** How far past the hub's limits, which refuse politely, a socket may go before it is cut off. */
const FLOOD_FACTOR = 4;
/** What a frame, a message and a ping each count as, besides their bytes. */
const ITEM_BYTES = 256;

/** Writes each link once for each turn of the event loop, however many packets were relayed to it. */
export class Flusher {
  private due: ClientLink[] = [];
  private waiting: ClientLink[] = [];

  soon(link: ClientLink): void {
    if (this.due.push(link) === 1) setImmediate(() => this.flush('due'));
  }

  later(link: ClientLink): void {
    if (this.waiting.push(link) === 1) setTimeout(() => this.flush('waiting'), RETRY_MS);
  }

  private flush(list: 'due' | 'waiting'): void {
    const links = this[list];
    this[list] = [];
    for (const link of links) link.flush();
  }
}

/** One client of the room, as the hub sees it. */
export class ClientLink implements Link {
  onmessage?: (bytes: Uint8Array) => void;
  onclose?: () => void;
  /** False until the client's SDK has confirmed the join. It would drop what came before. */
  joined = false;
  private state: 'open' | 'closing' | 'gone' = 'open';
  private readonly writer = new FrameWriter(MAX_FRAME_BYTES, Buffer.allocUnsafe);
  private readonly reader = new FrameReader(MAX_HUB_FRAME_BYTES, (message) => {
    this.messages++;
    this.onmessage?.(message);
  });
  private readonly socket = { send: (frame: Uint8Array) => this.client.raw(frame) };
  private readonly budget: TokenBucket;
  private messages = 0;

  constructor(
    private readonly client: RoomClient,
    private readonly hub: Hub,
    private readonly flusher: Flusher,
  ) {
    const { relayPackets, relayBytes, requests, requestBytes } = hub.limits;
    const allowed = (key: 'perSecond' | 'burst'): number =>
      FLOOD_FACTOR * (relayBytes[key] + requestBytes[key] + (relayPackets[key] + requests[key]) * ITEM_BYTES);
    this.budget = new TokenBucket({ perSecond: allowed('perSecond'), burst: allowed('burst') }, hub.clock.now());
    client.ref.on('close', () => this.cutOff());
    // The socket answers each ping by itself, so the answers to a client that does not read pile up.
    client.ref.on('ping', () => {
      if (!this.budget.take(hub.clock.now(), ITEM_BYTES) || this.bufferedBytes > MAX_FRAME_BYTES * 16) this.cutOff();
    });
  }

  get bufferedBytes(): number {
    return (this.client.ref.bufferedAmount ?? 0) + this.writer.size;
  }

  /** All that waits in memory for this client, in either direction. */
  get heldBytes(): number {
    return this.bufferedBytes + this.reader.size;
  }

  send(bytes: Uint8Array): void {
    if (this.state !== 'open') return;
    if (this.writer.size === 0 && this.joined) this.flusher.soon(this);
    this.writer.write(bytes);
  }

  close(): void {
    if (this.state !== 'open') return;
    this.state = 'closing';
    if (this.joined) this.leave();
    setTimeout(() => this.cutOff(), CLOSE_GRACE_MS).unref();
  }

  confirmJoin(): void {
    this.joined = true;
    if (this.state === 'closing') this.leave();
    else this.flush();
  }

  receive(frame: Uint8Array): void {
    if (this.state !== 'open') return;
    try {
      if (!isStreamFrame(frame)) throw new Error('a frame is not of the stream');
      this.messages = 1;
      this.reader.read(frame);
      if (!this.budget.take(this.hub.clock.now(), frame.length + this.messages * ITEM_BYTES)) this.cutOff();
    } catch {
      this.hub.counters.malformed++;
      this.cutOff();
    }
  }

  flush(): void {
    if (this.state !== 'open') return;
    // For a slow reader bytes wait here, packed. As tiny frames in the socket they would take many times their size.
    if (this.client.ref.bufferedAmount) this.flusher.later(this);
    else this.writer.flush(this.socket);
  }

  cutOff(): void {
    if (this.state === 'gone') return;
    const wasOpen = this.state === 'open';
    this.state = 'gone';
    if (this.client.ref.terminate) this.client.ref.terminate();
    else this.client.leave(NORMAL_CLOSURE);
    if (wasOpen) this.onclose?.();
  }

  private leave(): void {
    this.writer.flush(this.socket);
    this.client.leave(NORMAL_CLOSURE);
  }
}

/** Many clients, each within its own limits, must not fill the memory together. */
export function shedHeaviest(links: ReadonlySet<ClientLink>, hub: Hub): void {
  let excess = -hub.limits.bufferedBytes;
  for (const link of links) excess += link.heldBytes;
  if (excess <= 0) return;
  for (const link of [...links].sort((a, b) => b.heldBytes - a.heldBytes)) {
    excess -= link.heldBytes;
    hub.counters.slowReaders++;
    link.cutOff();
    if (excess <= 0) return;
  }
}
