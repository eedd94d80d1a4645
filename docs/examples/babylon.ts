// #region imports
import {
  Color3,
  CreateBox,
  CreateGround,
  CreateSphere,
  Engine,
  FreeCamera,
  HemisphericLight,
  Scene,
  StandardMaterial,
  Vector3,
} from '@babylonjs/core';
import { attachNet, NetBehavior } from 'scenelink/babylon';
import { hybrid } from 'scenelink/hybrid';
// #endregion

// #region scene
const canvas = document.body.appendChild(document.createElement('canvas'));
canvas.style.cssText = 'position: fixed; inset: 0; width: 100%; height: 100%';
const engine = new Engine(canvas);
const scene = new Scene(engine);
new FreeCamera('camera', new Vector3(0, 9, -9), scene).setTarget(Vector3.Zero());
new HemisphericLight('light', new Vector3(0.3, 1, -0.5), scene).intensity = 0.8;
const ground = CreateGround('ground', { width: 10, height: 10 }, scene);
engine.runRenderLoop(() => scene.render());
// #endregion

// #region attach
const net = attachNet(scene, { transport: hybrid({ url: 'http://localhost:2567' }) });
// #endregion

// #region players
const players = net.sync.define('player', (_entity, hue: number) => {
  const box = CreateBox('player', { size: 1 }, scene);
  const material = new StandardMaterial('paint', scene);
  material.diffuseColor = Color3.FromHSV(hue, 0.8, 1);
  box.material = material;
  box.onDisposeObservable.add(() => material.dispose());
  box.position.y = 0.5;
  return box;
});
// #endregion

// #region ball
const ball = CreateSphere('ball', { diameter: 0.8 }, scene);
ball.position.set(0, 0.4, 3);
const shared = new NetBehavior(net.sync.define('ball', null, { allowRequest: true }), { key: 'ball' });
ball.addBehavior(shared);
// #endregion

// #region join
await net.lobbies.joinOrCreate('playground');
const me = players.spawn(Math.random() * 360).object;

scene.onPointerMove = () => {
  const { pickedPoint } = scene.pick(scene.pointerX, scene.pointerY, (mesh) => mesh === ground);
  if (!pickedPoint) return;
  pickedPoint.y = me.position.y;
  me.lookAt(pickedPoint);
  me.position.copyFrom(pickedPoint);
};
// #endregion

// #region fetch
scene.onPointerDown = async () => {
  try {
    await shared.entity?.request();
    ball.position.set(me.position.x, 1.4, me.position.z);
  } catch {
    // Another player asked first.
  }
};
// #endregion
