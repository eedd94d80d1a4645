import type { Entity } from './entity.js';

/** Settings for all of a lobby's sync, given as `createNet({ sync })`. */
export interface SyncOptions {
  /** Snapshots a second, from 1 to 60. Default 20. */
  sendRate?: number;
  /** Fixed ticks a second, from 1 to 240. Every member must use the same. Default 60. */
  tickRate?: number;
  /** The most snapshot bytes a second sent to each member, from 500. Default: no limit. */
  bytesPerSecond?: number;
  /** How far back lag compensation may look, from 0 to 1,000 ms. Default 750. */
  maxRewindMs?: number;
}

/** Whether a kind's objects lie in a plane or in space. */
export type Space = '2d' | '3d';

/** A position and an angle in radians. */
export interface Pose2D {
  x: number;
  y: number;
  rotation: number;
}

/** A position and a unit quaternion. */
export interface Pose3D {
  position: { x: number; y: number; z: number };
  quaternion: { x: number; y: number; z: number; w: number };
}

/** The pose that belongs to a space. */
export type Pose<In extends Space> = In extends '3d' ? Pose3D : Pose2D;

/** One typed property of an entity's state, or of an input. */
export type Field =
  | {
      readonly type: 'number';
      /** Other members see the value rounded to a multiple of this. Default 0.01. */
      readonly precision?: number;
      /** Glides between snapshots as the pose does. By default it changes in steps. */
      readonly smooth?: boolean;
      readonly default?: number;
    }
  | { readonly type: 'boolean'; readonly default?: boolean }
  | { readonly type: 'string'; readonly default?: string }
  | { readonly type: 'enum'; readonly values: readonly string[]; readonly default?: string };

/** Fields by name. */
export type Schema = { readonly [name: string]: Field };

/** The values that a schema describes. */
export type ValuesOf<Fields extends Schema> = {
  -readonly [Name in keyof Fields]: Fields[Name] extends { values: readonly (infer Choice)[] }
    ? Choice
    : { number: number; boolean: boolean; string: string; enum: string }[Fields[Name]['type']];
};

/** An entity's `state`: its fields, and for a predicted kind its pose as well. */
export type StateOf<Fields extends Schema, Input extends Schema, In extends Space> = ValuesOf<Fields> &
  ([Input] extends [never] ? unknown : Pose<In>);

/** Lets a player steer an entity that the host simulates, with no wait for the network. */
export interface Prediction<Obj, State, Input extends Schema, In extends Space = Space> {
  /** What a player can do in one tick: numbers, booleans and enums. */
  input: Input;
  /** Reads the controls. Called once a frame on the entity's controller, and on the host if it has none. */
  read(entity: Entity<Obj, State, In>): ValuesOf<Input>;
  /** Advances `state` by one tick of `dt` seconds. It is replayed, so it must change nothing but `state`. */
  step(state: State, input: ValuesOf<Input>, dt: number): void;
  /**
   * Follows each tick exactly once on the host (where `entity.isMine`) and once on the controller.
   * The place for what must not be replayed: firing, judging hits, sounds.
   */
  onStep?(entity: Entity<Obj, State, In>, input: ValuesOf<Input>): void;
}

/** How the entities of a kind behave. Every member must define a kind alike. */
export interface KindOptions<
  Obj = unknown,
  Fields extends Schema = Schema,
  Input extends Schema = never,
  In extends Space = Space,
> {
  /** Default `'2d'`, and `'3d'` in a Babylon scene. */
  space?: In;
  /** The step to which positions are rounded. Default 1/16 in 2D and 1/1024 in 3D. */
  precision?: number;
  /** The properties of `entity.state`. */
  state?: Fields;
  /** Also syncs the object's scale. */
  scale?: boolean;
  /** Also syncs which entity's object is the parent of this one. A child's pose is then sent relative to it. */
  parent?: boolean;
  /** With `'host'`, only the lobby's owner spawns and owns these, whoever that becomes. Default `'owner'`. */
  authority?: 'owner' | 'host';
  /** What becomes of an entity when its owner (if predicted, its controller) leaves. Default `'despawn'`. */
  onOwnerLeave?: 'despawn' | 'host';
  /** Whether `entity.request()` succeeds. A function is asked on the present owner. Default `false`. */
  allowRequest?: boolean | ((entity: Entity<Obj, StateOf<Fields, Input, In>, In>, memberId: string) => boolean);
  /** Members see an entity only within this distance of their `sync.focus`. */
  range?: number;
  /** Members see an entity only while this holds. Asked on the owner for each snapshot. */
  relevant?(entity: Entity<Obj, StateOf<Fields, Input, In>, In>, memberId: string): boolean;
  /** An entity's share of a tight `bytesPerSecond`, relative to others. Default 1. */
  priority?: number | ((entity: Entity<Obj, StateOf<Fields, Input, In>, In>, memberId: string) => number);
  /** Makes the kind predicted, which implies `authority: 'host'`. */
  predict?: Prediction<Obj, StateOf<Fields, Input, In>, Input, In>;
  /** Disposes of an object whose entity is gone, in place of the engine's own way. */
  destroy?(object: Obj): void;
}

/** Settings for one new entity. */
export interface SpawnOptions<State> {
  /** First values for `entity.state`. */
  state?: Partial<State>;
  /** The member who steers a predicted entity. Without one, whoever is the host does, as for a bot. */
  controller?: string;
}

/** Settings for an entity whose object already exists. */
export interface AdoptOptions<State, Args> extends SpawnOptions<State> {
  /**
   * Names a level object that every member has and adopts under the same key. It starts as the host's,
   * outlives any owner, and once despawned stays gone for the life of the lobby.
   */
  key?: string;
  /** Without a key, the other members make their object from these. */
  args?: Args;
}

/**
 * Why an entity is gone from this member. After `out-of-range` and `kind-removed` it may come back,
 * as a new `Entity` with the same id.
 */
export type DespawnReason = 'despawned' | 'owner-left' | 'out-of-range' | 'kind-removed' | 'closed';

/** How sync with one other member is going. */
export interface SyncMemberStats {
  /** The other member. */
  readonly memberId: string;
  /** How long their snapshots wait here, on average, before they are shown. */
  readonly delayMs: number;
  /** True while their snapshots are overdue and their moving entities are guessed. */
  readonly extrapolating: boolean;
  /** Snapshots a second to them. It falls under congestion. */
  readonly sendRate: number;
  /** Sync's bytes to them so far. */
  readonly bytesSent: number;
  /** Sync's bytes from them so far. */
  readonly bytesReceived: number;
}

/** A reading of sync's health. */
export interface SyncStats {
  /** Entities that this member owns. */
  readonly owned: number;
  /** Other members' entities that have an object here. */
  readonly replicas: number;
  /** Other members' entities that have none: out of range, or waiting for `define` or `adopt`. */
  readonly waiting: number;
  readonly members: readonly SyncMemberStats[];
}
