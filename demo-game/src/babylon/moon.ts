import { ArcRotateCamera } from '@babylonjs/core/Cameras/arcRotateCamera.js';
import { HemisphericLight } from '@babylonjs/core/Lights/hemisphericLight.js';
import { StandardMaterial } from '@babylonjs/core/Materials/standardMaterial.js';
import { Color3, Color4 } from '@babylonjs/core/Maths/math.color.js';
import { Quaternion, Vector3 } from '@babylonjs/core/Maths/math.vector.js';
import { CreateCylinder } from '@babylonjs/core/Meshes/Builders/cylinderBuilder.js';
import { CreateIcoSphere } from '@babylonjs/core/Meshes/Builders/icoSphereBuilder.js';
import { CreateSphere } from '@babylonjs/core/Meshes/Builders/sphereBuilder.js';
import { CreateTorus } from '@babylonjs/core/Meshes/Builders/torusBuilder.js';
import type { Mesh } from '@babylonjs/core/Meshes/mesh.js';
import type { Scene } from '@babylonjs/core/scene.js';

export const FIELD_RADIUS = 10;
export const BALL_RADIUS = 0.7;
export const SAUCER_RADIUS = 0.9;

/** Gives a mesh a colour, which `glow` of it shows even in shadow. */
export function paint(mesh: Mesh, colour: string, glow = 0.15): Mesh {
  const scene = mesh.getScene();
  const name = `${colour} ${glow}`;
  mesh.material =
    scene.getMaterialByName(name) ??
    Object.assign(new StandardMaterial(name, scene), {
      diffuseColor: Color3.FromHexString(colour),
      emissiveColor: Color3.FromHexString(colour).scale(glow),
      specularColor: Color3.Black(),
    });
  return mesh;
}

/** The camera, the light and the field. */
export function buildMoon(scene: Scene): void {
  scene.clearColor = new Color4(0, 0, 0, 0);
  const camera = new ArcRotateCamera('camera', -Math.PI / 2, 0.85, 1, new Vector3(0, 0, -1), scene);
  // Further back and higher up on a narrow screen, so that all of the field shows.
  scene.onBeforeRenderObservable.add(() => {
    const aspect = scene.getEngine().getAspectRatio(camera);
    camera.radius = 27 / Math.min(1.05, aspect);
    camera.beta = aspect < 1 ? 0.45 : 0.85;
  });
  new HemisphericLight('light', new Vector3(-0.6, 1, -0.3), scene).groundColor = Color3.FromHexString('#2a1a5e');

  const diameter = 2 * FIELD_RADIUS;
  const shape = { diameterTop: diameter, diameterBottom: diameter * 0.9, height: 2, tessellation: 64 };
  paint(CreateCylinder('field', shape, scene), '#20245a').position.y = -1;
  paint(CreateTorus('wall', { diameter, thickness: 0.3, tessellation: 64 }, scene), '#7f8cff', 0.6);
  for (const share of [0.25, 0.62]) {
    paint(CreateTorus('line', { diameter: diameter * share, thickness: 0.07, tessellation: 48 }, scene), '#4a4f9f');
  }
}

export function createBall(scene: Scene): Mesh {
  const ball = CreateIcoSphere('ball', { radius: BALL_RADIUS, subdivisions: 2, flat: true }, scene);
  ball.position.y = BALL_RADIUS;
  ball.rotationQuaternion = Quaternion.Identity();
  return ball;
}

export function createSaucer(scene: Scene): Mesh {
  const saucer = CreateSphere('saucer', { diameter: 2 * SAUCER_RADIUS, diameterY: 0.45, segments: 10 }, scene);
  paint(CreateSphere('dome', { diameter: 0.8, segments: 8 }, scene), '#e6f6ff', 0.3).setParent(saucer).position.y =
    0.17;
  saucer.position.y = BALL_RADIUS;
  return saucer;
}
