import type { Entity } from './entity.js';
import type { Field, Pose2D, Pose3D, Space } from './types.js';

/** A property that lives on the engine's object. `set` is called when the value changes, and once at first. */
export interface ObjectField<Obj> {
  readonly name: string;
  readonly field: Field;
  get(object: Obj): number | boolean | string;
  set(object: Obj, value: never): void;
}

/**
 * How sync handles the objects of one kind in one engine.
 *
 * A pose is `[x, y, rotation]` or `[x, y, z, qx, qy, qz, qw]`, in a buffer that is reused and may be longer.
 * It is the world pose, unless `local` says that it is relative to the object's parent. That happens only
 * with the `parent` option, while the parent is itself an entity's object.
 */
export interface ObjectAdapter<Obj> {
  /** What the kind's options add to the pose: scale (see `scaleField`), tint and so on. */
  readonly fields?: readonly ObjectField<Obj>[];
  read(object: Obj, pose: Float64Array, local: boolean): void;
  /** Called every frame for replicas and predicted entities, and once when this member takes an entity over. */
  write(object: Obj, pose: Float64Array, local: boolean): void;
  getParent?(object: Obj): object | null | undefined;
  /** Keeps the object's world pose. */
  setParent?(object: Obj, parent: object | null): void;
  /**
   * Called when an object gets its entity. Call `destroyed` if the game destroys the object.
   * The result is called when the two part, before any `destroy`.
   */
  attach?(object: Obj, destroyed: () => void, entity: Entity): (() => void) | void;
  /**
   * Says whether the game and its physics move the object (true) or sync does (false: a replica, or predicted).
   * Called after `attach` and at each change, and with true when an adopted object is given back to the game.
   * On a take-over, `velocity` is `[vx, vy, spin]` or `[vx, vy, vz, wx, wy, wz]`, in units and radians a second.
   */
  setSimulated?(object: Obj, simulated: boolean, velocity?: readonly number[]): void;
  destroy?(object: Obj): void;
}

/** What an engine gives a scene's view of sync. `Options` are the engine's additions to a kind's options. */
export interface Engine<Obj, Options> {
  /** The space of a kind that names none. */
  readonly space: Space;
  /** Called once for each `define`. */
  adapt(options: Options & { space: Space; scale?: boolean }): ObjectAdapter<Obj>;
}

/** One axis of scale. Name them `scaleX`, `scaleY` and `scaleZ`, so that engines and plain objects can play together. */
export function scaleField<Obj>(name: string, holder: (object: Obj) => object, key: string): ObjectField<Obj> {
  return {
    name,
    field: { type: 'number', precision: 1 / 1024, smooth: true, default: 1 },
    get: (object) => (holder(object) as Record<string, number>)[key],
    set: (object, value) => ((holder(object) as Record<string, number>)[key] = value),
  };
}

export const PLAIN_2D: ObjectAdapter<Pose2D> = {
  read(object, pose) {
    pose[0] = object.x;
    pose[1] = object.y;
    pose[2] = object.rotation ?? 0;
  },
  write(object, pose) {
    object.x = pose[0];
    object.y = pose[1];
    object.rotation = pose[2];
  },
};

export const PLAIN_3D: ObjectAdapter<Pose3D> = {
  read({ position, quaternion }, pose) {
    pose[0] = position.x;
    pose[1] = position.y;
    pose[2] = position.z;
    pose[3] = quaternion.x;
    pose[4] = quaternion.y;
    pose[5] = quaternion.z;
    pose[6] = quaternion.w;
  },
  write({ position, quaternion }, pose) {
    position.x = pose[0];
    position.y = pose[1];
    position.z = pose[2];
    quaternion.x = pose[3];
    quaternion.y = pose[4];
    quaternion.z = pose[5];
    quaternion.w = pose[6];
  },
};

export function plainAdapter(space: Space): ObjectAdapter<object> {
  return space === '3d' ? PLAIN_3D : PLAIN_2D;
}

/** Objects with no engine. Scale is `scaleX` and `scaleY`, or `scale {x, y, z}`; the parent is `parent`. */
export const NO_ENGINE: Engine<{ parent?: object | null; scale?: object }, unknown> = {
  space: '2d',
  adapt: ({ space, scale }) => ({
    ...plainAdapter(space),
    fields: [...(!scale ? '' : space === '3d' ? 'XYZ' : 'XY')].map((axis) =>
      space === '3d'
        ? scaleField(`scale${axis}`, (object) => object.scale ?? {}, axis.toLowerCase())
        : scaleField(`scale${axis}`, (object) => object, `scale${axis}`),
    ),
    getParent: (object) => object.parent,
    setParent: (object, parent) => (object.parent = parent),
  }),
};
