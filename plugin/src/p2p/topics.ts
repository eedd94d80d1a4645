import { malformed } from '../core/bytes.js';
import { Emitter, callGuarded } from '../core/emitter.js';
import { NetError, describeError, requireArgument } from '../core/errors.js';
import { decodeValue, encodeValue, requireValue } from '../core/values.js';
import { MAX_LABEL_LENGTH } from '../protocol/limits.js';
import { TOPIC } from './frames.js';
import type { Mesh } from './mesh.js';
import type { DeliveryOptions, Outbox } from './outbox.js';
import type { Pair } from './pair.js';
import { OVERHEAD_BYTES, TOPIC_STREAM } from './streams.js';

export interface RequestOptions {
  /** 10,000 by default. */
  timeoutMs?: number;
  signal?: AbortSignal;
}

export interface TopicEvents<Data> {
  /** `data` has the type that the sender promised. Check it if the sender may cheat. */
  message: [data: Data, from: string];
}

// Each is the first item of `[kind, name or request id, data, request id?]`.
const MESSAGE = 0;
const REQUEST = 1;
const RESULT = 2;
const ERROR = 3;

const DEFAULT_TIMEOUT_MS = 10_000;
/** A request may arrive just before the game has set its handler. */
const HANDLER_GRACE_MS = 1000;
/** What waits for a topic's first listener. */
const MAX_HELD_BYTES = 4 * 1024 * 1024;

interface Held {
  readonly name: string;
  readonly bytes: number;
  /** Returns false while nobody listens. */
  readonly deliver: () => boolean;
}

interface Awaited {
  readonly pair: Pair;
  readonly settle: (error: unknown, result?: unknown) => void;
}

/** Messages and requests under one name. `Data` and `Reply` are JSON values or binary data, in any nesting. */
export class Topic<Data = unknown, Reply = unknown> extends Emitter<TopicEvents<Data>> {
  /** @internal */
  handler: ((data: Data, from: string) => unknown) | null = null;

  /** @internal */
  constructor(
    readonly name: string,
    private readonly exchange: Exchange,
  ) {
    super(exchange.mesh.runtime.report);
  }

  /** Sends to one member, or to the owner if `to` is the lobby's id. */
  send(to: string, data: Data, options: DeliveryOptions = {}): void {
    this.exchange.send([this.exchange.outbox.one(to)], [MESSAGE, this.name, data], options);
  }

  /** Sends to every other member. */
  broadcast(data: Data, options: DeliveryOptions = {}): void {
    this.exchange.send(this.exchange.outbox.all(), [MESSAGE, this.name, data], options);
  }

  /** Resolves with what the member's handler returns. Rejects with `remote-error` if that throws. */
  request(to: string, data: Data, options: RequestOptions = {}): Promise<Reply> {
    return this.exchange.request(to, this.name, data, options) as Promise<Reply>;
  }

  /** Sets the one handler for requests. Returns a function that removes it. */
  handle(handler: (data: Data, from: string) => Reply | Promise<Reply>): () => void {
    requireArgument(typeof handler === 'function', 'A handler must be a function.');
    this.handler = handler;
    this.onSubscribe();
    return () => void (this.handler === handler && (this.handler = null));
  }

  /** @internal */
  protected override onSubscribe(): void {
    this.exchange.releaseSoon();
  }
}

/** @internal Carries the topics of one lobby. */
export class Exchange {
  private readonly topics = new Map<string, Topic>();
  private readonly awaited = new Map<number, Awaited>();
  private readonly held = new Set<Held>();
  private heldBytes = 0;
  private overflowing = false;
  private releaseDue = false;
  private lastRequest = 0;

  constructor(
    readonly mesh: Mesh,
    readonly outbox: Outbox,
  ) {
    const { post } = mesh;
    post.unreliableReceivers[TOPIC] = post.reliableReceivers[TOPIC_STREAM] = (pair, content) =>
      this.receive(pair, content);
    mesh.on('pairreset', (gone) => {
      const message = `Member ${gone.member.id} went away before replying.`;
      for (const { pair, settle } of this.awaited.values())
        if (pair === gone) settle(new NetError('not-a-member', message));
    });
    mesh.on('close', () => {
      for (const { settle } of this.awaited.values())
        settle(new NetError('closed', 'The lobby closed before the reply came.'));
    });
  }

  topic(name: string): Topic {
    const isName = typeof name === 'string' && name.length <= MAX_LABEL_LENGTH;
    requireArgument(isName, `A topic's name is text of at most ${MAX_LABEL_LENGTH} characters.`);
    if (!this.topics.has(name)) this.topics.set(name, new Topic(name, this));
    return this.topics.get(name)!;
  }

  send(pairs: Pair[], body: unknown[], options: DeliveryOptions = {}): void {
    requireValue((body[2] ??= null), 'The message');
    const content = encodeValue(body);
    this.outbox.send(pairs, TOPIC, content, content.length, options);
  }

  request(to: string, name: string, data: unknown, options: RequestOptions): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const { timeoutMs = DEFAULT_TIMEOUT_MS, signal } = options;
      requireArgument(timeoutMs > 0 && timeoutMs < 2 ** 31, 'timeoutMs must be a positive number of milliseconds.');
      const aborted = (): NetError =>
        new NetError('aborted', `The '${name}' request was aborted.`, { cause: signal?.reason });
      if (signal?.aborted) throw aborted();
      const pair = this.outbox.one(to);
      const id = ++this.lastRequest;
      this.send([pair], [REQUEST, name, data, id]);
      const settle = (error: unknown, result?: unknown): void => {
        this.awaited.delete(id);
        cancel();
        signal?.removeEventListener('abort', abort);
        if (error) reject(error);
        else resolve(result);
      };
      const abort = (): void => settle(aborted());
      const cancel = this.mesh.runtime.clock.after(timeoutMs, () =>
        settle(new NetError('timeout', `Member ${pair.member.id} did not reply to '${name}' within ${timeoutMs} ms.`)),
      );
      signal?.addEventListener('abort', abort);
      this.awaited.set(id, { pair, settle });
    });
  }

  releaseSoon(): void {
    this.releaseDue = true;
    this.mesh.runtime.clock.defer(() => this.release());
  }

  /** Delivers what has found a listener. */
  private release(): void {
    if (!this.releaseDue) return;
    this.releaseDue = false;
    for (const entry of this.held) if (entry.deliver()) this.forget(entry);
  }

  private receive(pair: Pair, content: Uint8Array): void {
    const body = decodeValue(content);
    const [kind, key, data, id] = Array.isArray(body) ? (body as unknown[]) : [];
    if (kind === RESULT || kind === ERROR) {
      const awaited = this.awaited.get(key as number);
      if (awaited?.pair === pair) awaited.settle(kind === ERROR && remoteError(data), data);
    } else if (typeof key !== 'string' || key.length > MAX_LABEL_LENGTH) throw malformed('a message has no name');
    else if (kind === REQUEST && typeof id === 'number') this.answer(pair, key, data, id, content.length);
    else {
      this.offer({
        name: key,
        bytes: content.length + OVERHEAD_BYTES,
        deliver: () => {
          const topic = this.topics.get(key);
          if (!topic?.hasListeners('message')) return false;
          topic.emit('message', data, pair.member.id);
          return true;
        },
      });
    }
  }

  private answer(pair: Pair, name: string, data: unknown, id: number, bytes: number): void {
    const { clock, report } = this.mesh.runtime;
    const { peer } = pair;
    const reply = (kind: number, value: unknown): void => {
      if (pair.peer === peer && !this.mesh.closed) this.send([pair], [kind, id, value]);
    };
    const refuse = (error: unknown): void =>
      callGuarded(report, 'A reply', () =>
        reply(ERROR, [error instanceof NetError ? error.code : null, describeError(error)]),
      );
    const deliver = (): boolean => {
      const handler = this.topics.get(name)?.handler;
      if (!handler) return false;
      new Promise((resolve) => resolve(handler(data, pair.member.id)))
        .then((result) => reply(RESULT, result))
        .catch(refuse);
      return true;
    };
    const entry = { name, bytes: bytes + 16 * OVERHEAD_BYTES, deliver };
    if (this.offer(entry)) return;
    clock.after(HANDLER_GRACE_MS, () => {
      if (this.forget(entry))
        refuse(new NetError('no-handler', `Nothing handles '${name}' there. Call handle() on its topic.`));
    });
  }

  /** Delivers the entry now and returns true, or holds it. */
  private offer(entry: Held): boolean {
    // What was held must not be overtaken.
    this.release();
    if (entry.deliver()) return true;
    if (this.heldBytes + entry.bytes > MAX_HELD_BYTES) {
      const message = `Dropped a '${entry.name}' message: too many wait for a listener. Listen to every topic that is sent.`;
      if (!this.overflowing) this.mesh.runtime.report(new NetError('queue-full', message));
      return (this.overflowing = true);
    }
    this.overflowing = false;
    this.held.add(entry);
    this.heldBytes += entry.bytes;
    return false;
  }

  private forget(entry: Held): boolean {
    if (!this.held.delete(entry)) return false;
    this.heldBytes -= entry.bytes;
    return true;
  }
}

function remoteError(data: unknown): NetError {
  const [code, text] = Array.isArray(data) ? (data as unknown[]) : [];
  const message = typeof text === 'string' ? text : 'The handler failed.';
  if (code === 'no-handler') return new NetError('no-handler', message);
  return new NetError('remote-error', message, {
    cause: typeof code === 'string' ? new NetError(code, message) : undefined,
  });
}
