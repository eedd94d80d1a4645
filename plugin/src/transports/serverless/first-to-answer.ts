import type { Cancel, Clock } from '../../core/clock.js';

/** Runs several calls at once, keeps the first that gets through, and hangs up on the rest. */
export class FirstToAnswer<Answer extends { close(): void }> {
  readonly errors: unknown[] = [];
  private winner: Answer | undefined;
  private finished = false;
  private wake: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  /** Resolves, and never rejects, when this call has ended. */
  add(call: Promise<Answer>): Promise<void> {
    return call.then(
      (answer) => {
        if (this.winner || this.finished) return answer.close();
        this.winner = answer;
        this.wake?.();
      },
      (error: unknown) => void this.errors.push(error),
    );
  }

  /** Waits for a winner, but no longer than `ms` or than `ended` takes. */
  async wait(ms: number, ended?: Promise<unknown>): Promise<Answer | undefined> {
    let cancel: Cancel | undefined;
    if (!this.winner && ms > 0) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        cancel = this.clock.after(ms, resolve);
        void ended?.then(() => resolve());
      });
    }
    cancel?.();
    return this.winner;
  }

  finish(): void {
    this.finished = true;
  }
}
