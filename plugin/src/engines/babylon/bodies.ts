import { Vector3 } from '@babylonjs/core/Maths/math.vector.js';
import type { TransformNode } from '@babylonjs/core/Meshes/transformNode.js';
import type { HavokPlugin } from '@babylonjs/core/Physics/v2/Plugins/havokPlugin.js';
import type { PhysicsBody } from '@babylonjs/core/Physics/v2/physicsBody.js';

// The values of PhysicsMotionType and PhysicsPrestepType, so that a game without physics loads none of it.
const ANIMATED = 1;
const DYNAMIC = 2;
const TELEPORT = 1;
const ACTION = 2;

/** A longer step in one frame is a jump, which must not sweep other bodies out of its way. */
const JUMP_METRES = 1;

/** A body that sync moves, with the settings that the game gave it. */
interface Held {
  readonly body: PhysicsBody;
  readonly motionType: number;
  readonly prestepType: number;
  readonly disableSync: boolean;
  /** Where the node was a frame ago. */
  readonly previous: Vector3;
}

/** The nodes that sync moves. `null` is one that has no body so far. */
const followers = new WeakMap<TransformNode, Held | null>();

/** Whether sync moves the node, and not the game. */
export const isFollower = (node: TransformNode): boolean => followers.has(node);

const bodyOf = (node: TransformNode): PhysicsBody | undefined => (node as { physicsBody?: PhysicsBody }).physicsBody;

function teleport(body: PhysicsBody, node: TransformNode): void {
  const prestepType = body.getPrestepType();
  const plugin = node.getScene().getPhysicsEngine()?.getPhysicsPlugin() as HavokPlugin | undefined;
  body.setPrestepType(TELEPORT);
  plugin?.setPhysicsBodyTransformation(body, node);
  body.setPrestepType(prestepType);
}

/** Brings a body to where sync has put its node. It runs every frame, since a body may come late. */
export function moveBody(node: TransformNode): void {
  const body = bodyOf(node);
  if (!body) return;
  let held = followers.get(node);
  if (held === undefined) return teleport(body, node);
  // The physics plugin steers by the cached world pose.
  node.computeWorldMatrix(true);
  if (held?.body !== body) {
    const { disableSync } = body;
    const previous = new Vector3(Infinity);
    held = { body, motionType: body.getMotionType(), prestepType: body.getPrestepType(), disableSync, previous };
    followers.set(node, held);
    body.setMotionType(ANIMATED);
    body.setPrestepType(ACTION);
    body.disableSync = true;
  }
  if (Vector3.Distance(held.previous, node.absolutePosition) > JUMP_METRES) teleport(body, node);
  held.previous.copyFrom(node.absolutePosition);
}

/** Hands a node's body to sync, or back to the physics with the motion that it had. */
export function setSimulated(
  node: TransformNode,
  simulated: boolean,
  velocity = [0, 0, 0, 0, 0, 0] as readonly number[],
): void {
  const held = followers.get(node);
  if (!simulated) {
    followers.set(node, held ?? null);
    return moveBody(node);
  }
  followers.delete(node);
  if (!held || held.body !== bodyOf(node)) return;
  const { body, motionType } = held;
  teleport(body, node);
  body.setMotionType(motionType);
  body.setPrestepType(held.prestepType);
  body.disableSync = held.disableSync;
  const share = motionType === DYNAMIC ? 1 : 0;
  body.setLinearVelocity(Vector3.FromArray(velocity).scaleInPlace(share));
  body.setAngularVelocity(Vector3.FromArray(velocity, 3).scaleInPlace(share));
}
