import { Emitter } from '../core/emitter.js';
import { NetError, requireArgument, toNetError } from '../core/errors.js';
import { Lobby } from '../client/lobby.js';
import type { Net } from '../client/net.js';

type Call = (...args: unknown[]) => unknown;
/** Gives the service that a view stands for at present. */
type Find = () => object | undefined;
type Service = Record<PropertyKey, unknown>;

/** A listener or a topic's handler, and what it hangs on at present. */
interface Subscription {
  readonly find: Find;
  readonly event: unknown;
  readonly listener: unknown;
  /** Moves it to the service that its view stands for now. */
  follow(): void;
  stop(): void;
}

const originals = new WeakMap<object, unknown>();
const upcoming = new WeakMap<Net, Scope>();

/** The service behind a scene's view of it. Any other value is returned as it is. */
export const unwrap = <Value>(value: Value): Value => (originals.get(value as object) ?? value) as Value;

/**
 * One run of a scene. It hands out views of the connection's services, which act as the services do but remember
 * what was subscribed through them. Views are proxies, so that a new service or event needs no code here.
 */
export class Scope {
  /** Makes what the scene sees as a lobby's `sync`. */
  syncOf: (lobby: Lobby) => unknown = (lobby) => lobby.sync;
  private readonly views = new WeakMap<object, object>();
  private readonly subscriptions = new Set<Subscription>();
  /** Set at the end. Games pass a lobby on to the next scene, and what is added through it is then that scene's. */
  private heir: Scope | undefined;

  private constructor(private readonly net: Net) {}

  /** The scope for a scene that starts now. */
  static open(net: Net): Scope {
    const scope = Scope.next(net);
    upcoming.delete(net);
    return scope;
  }

  private static next(net: Net): Scope {
    if (!upcoming.has(net)) upcoming.set(net, new Scope(net));
    return upcoming.get(net)!;
  }

  /** Replaces a service, or a list or promise of them, with this scene's view. */
  wrap<Value>(value: Value): Value {
    if (value instanceof Promise) return this.whileOpen(value) as Value;
    if (Array.isArray(value) && value[0] instanceof Emitter) return value.map((item) => this.wrap(item)) as Value;
    if (!(value instanceof Emitter)) return value;
    let view = this.views.get(value);
    if (!view) {
      this.views.set(value, (view = this.view(value, () => value)));
      originals.set(view, value);
    }
    return view as Value;
  }

  /**
   * A view of whichever service `find` gives. Its listeners move along at each `refresh`.
   * While there is none, `shape` says what members it has, and only the methods in `idle` work.
   */
  view<Of extends object>(shape: object, find: () => Of | undefined, idle: Partial<Of> = {}): Of {
    const methods = new Map<PropertyKey, Call>();
    const method = (name: PropertyKey): Call => {
      if (name === 'off') return (event, listener) => this.living().unsubscribe(find, event, listener);
      if (name === 'on' || name === 'once' || name === 'handle') {
        return (...args) => this.living().subscribe(find, name, args);
      }
      return (...args) => {
        const service = find() ?? idle;
        if (name in service) return this.wrap(((service as Service)[name] as Call)(...args.map(unwrap)));
        const error = new NetError('no-lobby', `Join a lobby that carries packets before you call ${String(name)}.`);
        if (name === 'request') return Promise.reject(error);
        throw error;
      };
    };
    return new Proxy(shape, {
      get: (_, name) => {
        const service = (find() ?? shape) as Service;
        if (name === 'sync' && service instanceof Lobby) return this.living().syncOf(service);
        const value = service[name];
        if (typeof value !== 'function' || name in Object.prototype) return this.wrap(value);
        if (!methods.has(name)) methods.set(name, method(name));
        return methods.get(name);
      },
    }) as Of;
  }

  refresh(): void {
    for (const subscription of this.subscriptions) subscription.follow();
  }

  end(): void {
    for (const subscription of this.subscriptions) subscription.stop();
    this.heir ??= Scope.next(this.net);
  }

  private living(): Scope {
    return this.heir?.living() ?? this;
  }

  /** An `await` is a listener too: it must not carry on with a scene that has ended or started anew. */
  private whileOpen(promise: Promise<unknown>): Promise<unknown> {
    const { heir } = this;
    return new Promise((resolve, reject) => {
      promise.then(
        (result) => heir === this.heir && resolve(this.wrap(result)),
        (error) =>
          heir === this.heir
            ? reject(error)
            : this.net.core.runtime.report(toNetError(error, 'listener-threw', 'A request of an ended scene failed')),
      );
    });
  }

  private subscribe(find: Find, verb: string, args: unknown[]): () => void {
    const [event, listener] = verb === 'handle' ? [undefined, ...args] : args;
    requireArgument(typeof listener === 'function', `${verb} needs a function to call.`);
    const call: Call = (...values) => {
      if (verb === 'once') subscription.stop();
      return (listener as Call)(...values.map((value) => this.wrap(value)));
    };
    let service: Record<string, (...args: unknown[]) => () => void> | undefined;
    let detach: (() => void) | undefined;
    const subscription: Subscription = {
      find,
      event,
      listener,
      follow() {
        if (service === (service = find() as typeof service)) return;
        detach?.();
        detach = verb === 'handle' ? service?.handle(call) : service?.on(event, call);
      },
      stop: () => {
        detach?.();
        this.subscriptions.delete(subscription);
      },
    };
    this.subscriptions.add(subscription);
    subscription.follow();
    return subscription.stop;
  }

  private unsubscribe(find: Find, event: unknown, listener: unknown): void {
    for (const other of this.subscriptions) {
      if (other.event !== event || other.listener !== listener) continue;
      if ((other.find() ?? other.find) === (find() ?? find)) other.stop();
    }
  }
}
