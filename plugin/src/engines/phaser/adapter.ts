import type * as Phaser from 'phaser';
import { requireArgument } from '../../core/errors.js';
import { PLAIN_2D } from '../../sync/adapter.js';
import type { Engine } from '../../sync/index.js';
import { place, setSimulated } from './bodies.js';
import { listFields, type PhaserKindOptions } from './fields.js';

type Container = Phaser.GameObjects.Container;
/** Any game object, or a plain object with a pose: what one lacks of a sprite is never called. */
type Sprite = Phaser.GameObjects.Sprite;

const worldPose = /* @__PURE__ */ new Float64Array(3);

/** A mirrored container turns its children the other way. */
const handedness = ({ scaleX, scaleY }: Container): number => (scaleX * scaleY < 0 ? -1 : 1);

function rotate(pose: Float64Array, x: number, y: number, angle: number): void {
  const cos = Math.cos(angle);
  const sin = Math.sin(angle);
  pose[0] = x * cos - y * sin;
  pose[1] = x * sin + y * cos;
}

function read(object: Sprite, pose: Float64Array, local: boolean): void {
  PLAIN_2D.read(object, pose, local);
  for (let parent = object.parentContainer; parent && !local; parent = parent.parentContainer) {
    rotate(pose, pose[0] * parent.scaleX, pose[1] * parent.scaleY, parent.rotation);
    pose[0] += parent.x;
    pose[1] += parent.y;
    pose[2] = parent.rotation + pose[2] * handedness(parent);
  }
}

function toLocal(pose: Float64Array, parent: Container | null | undefined): void {
  if (!parent) return;
  toLocal(pose, parent.parentContainer);
  rotate(pose, pose[0] - parent.x, pose[1] - parent.y, -parent.rotation);
  pose[0] /= parent.scaleX || 1;
  pose[1] /= parent.scaleY || 1;
  pose[2] = (pose[2] - parent.rotation) * handedness(parent);
}

function write(object: Sprite, pose: Float64Array, local: boolean): void {
  if (!local) toLocal(pose, object.parentContainer);
  place(object, pose);
}

function setParent(object: Sprite, parent: object | null): void {
  read(object, worldPose, false);
  if (parent) (parent as Container).add(object);
  else object.parentContainer?.remove(object);
  write(object, worldPose, false);
}

/** How sync handles Phaser's game objects. */
export const PHASER: Engine<Sprite, PhaserKindOptions> = {
  space: '2d',
  adapt(options) {
    requireArgument(options.space === '2d', "A Phaser scene syncs in '2d'. For plain 3D objects use this.net.shared.");
    return {
      fields: listFields(options),
      read,
      write,
      getParent: (object) => object.parentContainer,
      setParent,
      setSimulated,
      attach(object, destroyed) {
        object.once?.('destroy', destroyed);
        return () => void object.off?.('destroy', destroyed);
      },
      destroy: (object) => object.destroy?.(),
    };
  },
};
