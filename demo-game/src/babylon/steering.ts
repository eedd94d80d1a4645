import { CreatePickingRay } from '@babylonjs/core/Culling/ray.core.js';
import { Vector3 } from '@babylonjs/core/Maths/math.vector.js';
import type { Scene } from '@babylonjs/core/scene.js';
import { readGamepad } from '../input/gamepad.js';

/** Returns a function that says where a saucer at `from` is steered: by keys, by stick, or towards a held pointer. */
export function createSteering(scene: Scene, area: HTMLElement): (from: Vector3) => Vector3 {
  const keys = new Set<string>();
  addEventListener('keydown', ({ code }) => keys.add(code));
  addEventListener('keyup', ({ code }) => keys.delete(code));
  addEventListener('blur', () => keys.clear());
  const key = (...codes: string[]): number => Number(codes.some((code) => keys.has(code)));

  let pointer: PointerEvent | undefined;
  area.onpointerdown = area.onpointermove = (event) => void (pointer = event.buttons ? event : undefined);
  area.onpointerup = area.onpointerleave = () => void (pointer = undefined);

  return (from) => {
    const course = new Vector3(
      key('KeyD', 'ArrowRight') - key('KeyA', 'ArrowLeft'),
      0,
      key('KeyW', 'ArrowUp') - key('KeyS', 'ArrowDown'),
    );
    const { move } = readGamepad();
    if (move) course.set(move.x, 0, -move.y);
    const spot = pointer && CreatePickingRay(scene, pointer.clientX, pointer.clientY, null, null).intersectsAxis('y');
    if (spot) course.set(spot.x - from.x, 0, spot.z - from.z).scaleInPlace(0.5);
    return course.length() > 1 ? course.normalize() : course;
  };
}
