import { Emitter } from '../core/emitter.js';
import { NetError } from '../core/errors.js';
import type { Definition } from './definition.js';
import type { Entity, EntityEvents } from './entity.js';
import type { AdoptOptions, Space, SpawnOptions } from './types.js';
import type { SyncView } from './view.js';

/** The events of all of a kind's entities, each with the entity first. */
export type KindEvents<Of> = { [Name in keyof EntityEvents]: [entity: Of, ...EntityEvents[Name]] } & {
  /** An entity has got its object here: it is new, or has come into range. */
  spawn: [entity: Of];
};

/** One sort of entity, as `sync.define` returns it. */
export class Kind<Obj = unknown, State = unknown, Args = void, In extends Space = Space> extends Emitter<
  KindEvents<Entity<Obj, State, In>>
> {
  /** The entities of this kind that have an object here, by id. */
  readonly entities: ReadonlyMap<string, Entity<Obj, State, In>> = new Map();
  /** @internal */
  definition!: Definition;

  /** @internal */
  constructor(
    /** The name given to `define`. */
    readonly name: string,
    private readonly view: Pick<SyncView, never>,
  ) {
    super((error) => (view as SyncView).report(error));
  }

  /**
   * Makes an entity that this member owns. Every member's `create` function gets `args`: JSON values and bytes,
   * up to 16 KiB. Its first pose is the one that its object has at the next update.
   */
  spawn(args: Args, options?: SpawnOptions<State>): Entity<Obj, State, In>;
  /** Makes an entity of a kind that takes no arguments. */
  spawn(...none: undefined extends Args ? [] : [args: Args]): Entity<Obj, State, In>;
  spawn(args?: Args, options?: SpawnOptions<State>): Entity<Obj, State, In> {
    return this.add({ ...options, args, key: undefined });
  }

  /** Makes an entity of an object that already exists: this member's own, or with a `key`, a level object. */
  adopt(object: Obj, options?: AdoptOptions<State, Args>): Entity<Obj, State, In> {
    return this.add({ ...options }, object ?? null);
  }

  private add(options: AdoptOptions<State, Args>, object?: unknown): Entity<Obj, State, In> {
    const { session } = this.view as SyncView;
    if (session?.definitions.get(this.name) !== this.definition) {
      throw new NetError('no-lobby', `Join a lobby before you spawn a '${this.name}', in a scene that still runs.`);
    }
    return session.roster.add(this.definition, options, object) as Entity<Obj, State, In>;
  }
}
