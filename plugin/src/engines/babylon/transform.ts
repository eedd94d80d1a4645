import { Matrix, Quaternion, Vector3 } from '@babylonjs/core/Maths/math.vector.js';
import type { TransformNode } from '@babylonjs/core/Meshes/transformNode.js';

const position = /* @__PURE__ */ new Vector3();
const rotation = /* @__PURE__ */ new Quaternion();
const parentScale = /* @__PURE__ */ new Vector3();
const parentRotation = /* @__PURE__ */ new Quaternion();
const inverse = /* @__PURE__ */ new Matrix();

/** A mirrored parent, such as the root of a glTF model, turns its children the other way about two axes. */
function mirror(): void {
  if (parentScale.y < 0) rotation.set(-rotation.x, rotation.y, -rotation.z, rotation.w);
}

/** Babylon caches a world matrix for the frame, and the parent may have moved since. */
function worldOfParent(node: TransformNode): Matrix {
  const matrix = node.parent!.computeWorldMatrix(true);
  matrix.decompose(parentScale, parentRotation);
  return matrix;
}

/** Reads `[x, y, z, qx, qy, qz, qw]`, whether the node turns by Euler angles or by a quaternion. */
export function readPose(node: TransformNode, pose: Float64Array, local: boolean): void {
  position.copyFrom(node.position);
  if (node.rotationQuaternion) rotation.copyFrom(node.rotationQuaternion);
  else Quaternion.FromEulerVectorToRef(node.rotation, rotation);
  if (node.parent && !local) {
    Vector3.TransformCoordinatesToRef(position, worldOfParent(node), position);
    mirror();
    parentRotation.multiplyToRef(rotation, rotation);
  }
  // Babylon's types ask for 32-bit floats, and its code takes any array.
  position.toArray(pose as never);
  rotation.toArray(pose as never, 3);
}

/** Writes such a pose, and leaves the node's way of turning as it is. */
export function writePose(node: TransformNode, pose: Float64Array, local: boolean): void {
  position.set(pose[0], pose[1], pose[2]);
  rotation.set(pose[3], pose[4], pose[5], pose[6]);
  if (node.parent && !local) {
    Vector3.TransformCoordinatesToRef(position, worldOfParent(node).invertToRef(inverse), position);
    parentRotation.conjugateInPlace().multiplyToRef(rotation, rotation);
    mirror();
  }
  node.position.copyFrom(position);
  if (node.rotationQuaternion) node.rotationQuaternion.copyFrom(rotation);
  else rotation.toEulerAnglesToRef(node.rotation);
}
