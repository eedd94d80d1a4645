import { Emitter, type Report } from '../core/emitter.js';
import { NetError } from '../core/errors.js';
import type { SyncPort } from '../p2p/sync-port.js';
import { NO_ENGINE, type Engine } from './adapter.js';
import { createDefinition, type Definition } from './definition.js';
import type { Entity } from './entity.js';
import { Kind } from './kind.js';
import { Session } from './session.js';
import type { DespawnReason, KindOptions, Schema, Space, StateOf, SyncOptions, SyncStats } from './types.js';

/** What happens to any entity in the lobby, and the fixed tick. */
export interface SyncEvents {
  /** An entity has got its object here: it is new, or has come into range. */
  spawn: [entity: Entity];
  /** An entity is gone from this member. */
  despawn: [entity: Entity, reason: DespawnReason];
  /** One fixed step of `dt` seconds on the shared clock. It goes on in a hidden tab, so run the host's rules here. */
  tick: [tick: number, dt: number];
}

const NO_ENTITIES: ReadonlyMap<string, Entity> = new Map();

/**
 * Transform sync, as a lobby or a scene offers it. A scene's kinds and listeners follow the scene's lobby, and
 * go when the scene does. `Base`, `Extra` and `Usual` are an engine's objects, added options and default space.
 */
export class SyncView<Base = object, Extra = unknown, Usual extends Space = '2d'> extends Emitter<SyncEvents> {
  /**
   * Where this member looks from, for kinds with a `range`. It is read again and again, so give a live object such
   * as the player's sprite. With `null`, everything is in range.
   */
  focus: { readonly x: number; readonly y: number; readonly z?: number } | null = null;
  /** @internal */
  session: Session | undefined;
  private readonly definitions = new Set<Definition>();

  /** @internal */
  constructor(
    /** @internal */ readonly report: Report,
    private readonly engine: unknown,
  ) {
    super(report);
  }

  /** Every entity that has an object here, by id. */
  get entities(): ReadonlyMap<string, Entity> {
    return this.session?.entities ?? NO_ENTITIES;
  }

  /** Milliseconds on a clock that all members share. It runs on when the lobby's owner changes. */
  get time(): number {
    return this.session?.clock.read() ?? 0;
  }

  /** The number of the latest fixed tick. */
  get tick(): number {
    return this.session?.predictor.tick ?? 0;
  }

  /** A fresh reading of sync's health. */
  get stats(): SyncStats {
    return this.session?.stats() ?? { owned: 0, replicas: 0, waiting: 0, members: [] };
  }

  /**
   * Declares a kind of entity. `create` makes the object for each one, this member's or another's; it may be `null`
   * for a kind that is only adopted by key. Entities that arrived earlier have waited, and appear at the next update.
   */
  define<
    Obj extends Base,
    Args = void,
    const Fields extends Schema = Record<never, never>,
    const Input extends Schema = never,
    In extends Space = Usual,
  >(
    name: string,
    create: ((entity: Entity<unknown, NoInfer<StateOf<Fields, Input, In>>, NoInfer<In>>, args: Args) => Obj) | null,
    options?: KindOptions<Obj, Fields, Input, In> & Extra,
  ): Kind<Obj, StateOf<Fields, Input, In>, Args, In> {
    const kind = new Kind<Obj, StateOf<Fields, Input, In>, Args, In>(name, this);
    const definition = createDefinition(kind as never, create as never, options as never, this.engine as never);
    for (const other of this.definitions) if (other.kind.name === name) throw definedTwice(name);
    if (this.session?.definitions.has(name)) throw definedTwice(name);
    this.definitions.add((kind.definition = definition));
    this.session?.roster.define(definition);
    return kind;
  }

  /** @internal Moves this view's kinds and listeners to a lobby's sync, or to none. */
  bind(sync: Sync | null | undefined): void {
    const { session: old } = this;
    const session = sync?.session;
    if (session === old) return;
    for (const definition of this.definitions) old?.roster.undefine(definition);
    old?.views.delete(this as never);
    this.session = session;
    session?.views.add(this as never);
    for (const definition of this.definitions) {
      if (session?.definitions.has(definition.kind.name)) this.report(definedTwice(definition.kind.name));
      else session?.roster.define(definition);
    }
  }

  /** @internal Removes this view's kinds for good. A scene that starts again makes a new view. */
  dispose(): void {
    this.bind(null);
    this.definitions.clear();
  }
}

function definedTwice(name: string): NetError {
  return new NetError('invalid-argument', `The kind '${name}' is already defined. Keep what define returned.`);
}

/** A scene's view of sync, bound to no lobby yet. */
export function createSceneSync<Base, Extra, Usual extends Space>(
  report: Report,
  engine: Engine<Base, Extra>,
): SyncView<Base, Extra, Usual> {
  return new SyncView(report, engine);
}

/**
 * A lobby's transform sync, for plain objects. A 2D one has `x`, `y` and `rotation`; a 3D one has
 * `position {x, y, z}` and `quaternion {x, y, z, w}`.
 */
export class Sync extends SyncView {
  /** @internal */
  constructor(port: SyncPort, options?: SyncOptions) {
    super((error) => port.runtime.report(error), NO_ENGINE);
    this.session = new Session(port, options);
    this.session.views.add(this);
  }

  /** @internal Moves replicas, raises what is due, and runs the fixed ticks. Once a frame, before physics. */
  applyReplicas(): void {
    this.session?.applyReplicas();
  }

  /** @internal Reads owned objects and sends what is due. Once a frame, after physics. */
  sampleOwned(): void {
    this.session?.sampleOwned();
  }
}
