import { MAX_FIELDS } from './layout.js';

const TURN = 2 * Math.PI;

/** One entity's pose and smooth fields, on their way to or from its object. */
export const scratch = /* @__PURE__ */ new Float64Array(7 + MAX_FIELDS);

/** Brings an angle into ±π, or a quaternion to unit length. */
export function normalise(pose: Float64Array, dims: number): void {
  if (dims === 2) {
    pose[2] -= TURN * Math.floor(pose[2] * (1 / TURN) + 0.5);
    return;
  }
  const length = Math.sqrt(pose[3] * pose[3] + pose[4] * pose[4] + pose[5] * pose[5] + pose[6] * pose[6]);
  if (length === 0) pose[6] = 1;
  else for (let part = 3, scale = 1 / length; part < 7; part++) pose[part] *= scale;
}

/**
 * Rewrites the rotation of `pose` as its equal that lies nearest to that of the pose in `other` from `at` on.
 * `turn` is 2π in their unit.
 */
export function alignRotation(pose: Float64Array, other: Float64Array, dims: number, turn = TURN, at = 0): void {
  if (dims === 2) {
    pose[2] -= turn * Math.floor((pose[2] - other[at + 2]) / turn + 0.5);
  } else if (
    pose[3] * other[at + 3] + pose[4] * other[at + 4] + pose[5] * other[at + 5] + pose[6] * other[at + 6] <
    0
  ) {
    for (let part = 3; part < 7; part++) pose[part] = -pose[part];
  }
}

/** The rates that lead from one pose to another in `seconds`: linear, then angular. */
export function velocityBetween(from: Float64Array, to: Float64Array, dims: number, seconds: number): number[] {
  const rates = [0, 1, 2].map((axis) => (to[axis] - from[axis]) / seconds);
  for (let axis = 0; dims === 3 && axis < 3; axis++) {
    const [a, b, c] = [0, 1, 2].map((step) => 3 + ((axis + step) % 3));
    rates.push((2 * (to[a] * from[6] - to[6] * from[a] - to[b] * from[c] + to[c] * from[b])) / seconds);
  }
  return rates;
}
