import type { Cancel } from '../../core/clock.js';
import type { NetError } from '../../core/errors.js';
import type { ServiceContext } from '../service-context.js';

const BATCH_MS = 3000;
const RETRY_MS = 10_000;

export const ignore = (): void => undefined;

/** Resolves when the promise settles, or after `ms`. */
export function atMost({ runtime }: ServiceContext, ms: number, promise: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const cancel = runtime.clock.after(ms, resolve);
    void promise.catch(ignore).then(cancel).then(resolve);
  });
}

/** Runs one sync at a time, and tries a failed one again by itself. */
export class Syncer {
  /** True while changes wait for a sync. */
  due = false;
  private last: Promise<unknown> = Promise.resolve();
  private next: Promise<void> | undefined;
  private cancel: Cancel | undefined;
  private closed = false;
  private refusals: NetError[] = [];
  private flushing = 0;

  constructor(
    private readonly context: ServiceContext,
    private readonly work: () => Promise<void>,
  ) {}

  /** Settles with a sync that starts after the call. */
  run(): Promise<void> {
    this.next ??= this.last.then(async () => {
      this.cancel?.();
      this.next = this.cancel = undefined;
      try {
        await this.work();
        this.due = Boolean(this.cancel);
      } catch (error) {
        if (this.due) this.soon(RETRY_MS);
        throw error;
      }
    });
    this.last = this.next.catch(ignore);
    return this.next;
  }

  /** Like `run`, and also rejects with the first change that the server refused. */
  async flush(): Promise<void> {
    this.flushing++;
    await this.run().finally(() => this.flushing--);
    const [first, ...others] = this.refusals.splice(0);
    others.forEach((error) => this.refuse(error));
    if (first) throw first;
  }

  refuse(error: NetError): void {
    if (this.flushing) this.refusals.push(error);
    else this.context.runtime.report(error);
  }

  soon(ms = BATCH_MS): void {
    this.due = true;
    if (!this.closed) this.cancel ??= this.context.runtime.clock.after(ms, () => void this.run());
  }

  /** Syncs once more if there is a need. */
  async close(): Promise<void> {
    this.closed = true;
    this.cancel?.();
    if (this.due) await this.run();
  }
}
