import type * as Phaser from 'phaser';
import { PLAIN_2D } from '../../sync/adapter.js';

type Sprite = Phaser.GameObjects.Sprite;
type ArcadeBody = Phaser.Physics.Arcade.Body;
type MatterSprite = Phaser.Physics.Matter.Sprite;
type MatterBody = MatterJS.BodyType & { positionPrev: MatterJS.Vector; anglePrev: number };

/** An Arcade body that follows its object: it pushes and carries others, and nothing moves it. */
const ARCADE_FOLLOWER = {
  directControl: true,
  immovable: true,
  allowGravity: false,
  allowRotation: false,
  collideWorldBounds: false,
};
type Settings = Partial<typeof ARCADE_FOLLOWER> & { isStatic?: boolean };
const ARCADE_SETTINGS = /* @__PURE__ */ Object.keys(ARCADE_FOLLOWER) as (keyof typeof ARCADE_FOLLOWER)[];

/** A longer step in one frame is a jump, whose speed must not pass to the bodies that it lands on. */
const JUMP_PIXELS = 64;
/** Matter's velocities are for a step of this many to the second. */
const MATTER_RATE = 60;

/** The objects that sync moves, with the settings that the game gave their bodies. */
const followers = new WeakMap<object, Settings>();

const arcadeBody = ({ body }: Sprite): ArcadeBody | undefined =>
  body && 'directControl' in body ? (body as ArcadeBody) : undefined;
const matterBody = ({ body }: Sprite): MatterBody | undefined =>
  body && 'positionPrev' in body ? (body as MatterBody) : undefined;

/** Runs every frame, since a body may come late, and a physics group resets the bodies that join it. */
function hold(object: Sprite, settings: Settings): void {
  const arcade = arcadeBody(object);
  if (arcade) {
    if (!arcade.directControl) forgetMotion(arcade);
    for (const name of ARCADE_SETTINGS) {
      if (arcade[name] === ARCADE_FOLLOWER[name]) continue;
      settings[name] = arcade[name];
      arcade[name] = ARCADE_FOLLOWER[name];
    }
  } else if (matterBody(object)?.isStatic === false) {
    settings.isStatic = false;
    (object as MatterSprite).setStatic(true);
  }
}

function forgetMotion(body: ArcadeBody): void {
  body.updateFromGameObject();
  (body as ArcadeBody & { autoFrame: Phaser.Math.Vector2 }).autoFrame.copy(body.position);
}

/** Matter keeps a body's mass in step with its scale only while the body is not static. */
export function rescale(object: Sprite, axis: 'scaleX' | 'scaleY', scale: number): void {
  const isHeld = followers.get(object)?.isStatic === false && matterBody(object);
  if (isHeld) (object as MatterSprite).setStatic(false);
  object[axis] = scale;
  if (isHeld) (object as MatterSprite).setStatic(true);
}

/** Gives an object a pose in its parent's space, and brings its body along. */
export function place(object: Sprite, pose: Float64Array): void {
  const { x, y, rotation, body } = object;
  PLAIN_2D.write(object, pose, true);
  if (!body) return;
  const settings = followers.get(object);
  if (settings) hold(object, settings);
  const dx = pose[0] - x;
  const dy = pose[1] - y;
  const isJump = dx * dx + dy * dy > JUMP_PIXELS ** 2;
  const matter = matterBody(object);
  if (matter) {
    // Matter reads a body's speed from its previous pose, and so a replica can hit and carry other bodies.
    const share = isJump || !settings ? 0 : 1;
    matter.positionPrev.x = pose[0] - dx * share;
    matter.positionPrev.y = pose[1] - dy * share;
    const turn = matter.angle - rotation;
    matter.anglePrev = matter.angle - Math.atan2(Math.sin(turn), Math.cos(turn)) * share;
  } else if (arcadeBody(object)) {
    if (isJump) forgetMotion(body as ArcadeBody);
  } else if ('updateCenter' in body && (dx || dy)) {
    // A static Arcade body never looks at its object again.
    body.x += dx;
    body.y += dy;
    body.updateCenter();
  }
}

/** Hands an object's body to sync, or back to the physics with the motion that it had. */
export function setSimulated(object: Sprite, simulated: boolean, velocity: readonly number[] = [0, 0, 0]): void {
  const settings = followers.get(object);
  if (!simulated) {
    if (!settings) followers.set(object, {});
    return hold(object, followers.get(object)!);
  }
  if (!settings) return;
  followers.delete(object);
  const [vx, vy, spin] = velocity;
  const arcade = arcadeBody(object);
  if (arcade) {
    Object.assign(arcade, settings)
      .setVelocity(vx, vy)
      .setAngularVelocity((spin * 180) / Math.PI);
  } else if (matterBody(object)) {
    const sprite = object as MatterSprite;
    if (settings.isStatic === false) sprite.setStatic(false).setAwake();
    const share = sprite.isStatic() ? 0 : 1 / MATTER_RATE;
    sprite.setVelocity(vx * share, vy * share).setAngularVelocity(spin * share);
  }
}
