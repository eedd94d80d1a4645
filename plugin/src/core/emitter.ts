import { NetError, describeError } from './errors.js';

/** Takes an error that has no caller to be thrown to. */
export type Report = (error: NetError) => void;

type Listener = (...args: never) => unknown;
interface Subscription {
  readonly listener: Listener;
  readonly once: boolean;
  active: boolean;
}

/** Runs the game's code so that neither a throw nor a rejected promise reaches the network code. */
export function callGuarded(report: Report, what: string, call: () => unknown): void {
  const fail = (cause: unknown): void =>
    report(new NetError('listener-threw', `${what} threw: ${describeError(cause)}`, { cause }));
  try {
    const result = call();
    if (result instanceof Promise) result.catch(fail);
  } catch (cause) {
    fail(cause);
  }
}

/** Typed events. A listener that throws is reported, and the others still run. */
export class Emitter<Events extends Record<keyof Events, unknown[]>> {
  // Lists are replaced, never changed, so a listener may subscribe or unsubscribe during an event.
  private readonly subscriptions = new Map<keyof Events, readonly Subscription[]>();

  /** @internal */
  constructor(private readonly reportListenerError: Report) {}

  /** Adds a listener. Returns a function that removes it. */
  on<Name extends keyof Events>(event: Name, listener: (...args: Events[Name]) => unknown): () => void {
    return this.subscribe(event, listener, false);
  }

  /** Adds a listener for the next such event only. Returns a function that removes it. */
  once<Name extends keyof Events>(event: Name, listener: (...args: Events[Name]) => unknown): () => void {
    return this.subscribe(event, listener, true);
  }

  /** Removes a listener. */
  off<Name extends keyof Events>(event: Name, listener: (...args: Events[Name]) => unknown): void {
    for (const subscription of this.subscriptions.get(event) ?? []) {
      if (subscription.listener === listener) this.unsubscribe(event, subscription);
    }
  }

  /** @internal */
  emit<Name extends keyof Events>(event: Name, ...args: Events[Name]): void {
    for (const subscription of this.subscriptions.get(event) ?? []) {
      if (!subscription.active) continue;
      if (subscription.once) this.unsubscribe(event, subscription);
      const listener = subscription.listener as (...args: Events[Name]) => unknown;
      callGuarded(this.reportListenerError, `A '${String(event)}' listener`, () => listener(...args));
    }
  }

  /** @internal */
  hasListeners(event: keyof Events): boolean {
    return this.subscriptions.has(event);
  }

  /** @internal Lets a subclass hand over what it held while nobody listened. */
  protected onSubscribe?(event: keyof Events): void;

  private subscribe(event: keyof Events, listener: Listener, once: boolean): () => void {
    if (typeof listener !== 'function') {
      throw new NetError('invalid-argument', `The listener for '${String(event)}' must be a function.`);
    }
    const subscription = { listener, once, active: true };
    this.subscriptions.set(event, [...(this.subscriptions.get(event) ?? []), subscription]);
    this.onSubscribe?.(event);
    return () => this.unsubscribe(event, subscription);
  }

  private unsubscribe(event: keyof Events, subscription: Subscription): void {
    subscription.active = false;
    const rest = this.subscriptions.get(event)?.filter((other) => other.active) ?? [];
    if (rest.length > 0) this.subscriptions.set(event, rest);
    else this.subscriptions.delete(event);
  }
}
