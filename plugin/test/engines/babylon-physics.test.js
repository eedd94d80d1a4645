import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Quaternion, Vector3 } from '@babylonjs/core/Maths/math.vector.js';
import { TransformNode } from '@babylonjs/core/Meshes/transformNode.js';
import '@babylonjs/core/Physics/joinedPhysicsEngineComponent.js';
import { PhysicsMotionType, PhysicsPrestepType } from '@babylonjs/core/Physics/v2/IPhysicsEnginePlugin.js';
import { PhysicsBody } from '@babylonjs/core/Physics/v2/physicsBody.js';
import '@babylonjs/core/Physics/v2/physicsEngineComponent.js';
import { PhysicsShapeBox } from '@babylonjs/core/Physics/v2/physicsShape.js';
import { HavokPlugin } from '@babylonjs/core/Physics/v2/Plugins/havokPlugin.js';
import { onlyObject, useBabylonWorld } from './babylon-world.js';

const require = createRequire(import.meta.url);
const wasmBinary = readFileSync(require.resolve('@babylonjs/havok/lib/esm/HavokPhysics.wasm'));
const havok = await require('@babylonjs/havok')({ wasmBinary });

const world = useBabylonWorld();

function addBody(node, motionType = PhysicsMotionType.DYNAMIC) {
  const scene = node.getScene();
  const body = new PhysicsBody(node, motionType, false, scene);
  body.shape = new PhysicsShapeBox(Vector3.Zero(), Quaternion.Identity(), Vector3.One(), scene);
  body.setMassProperties({ mass: 1 });
  body.setAngularDamping(0);
  return node;
}

function createNode(scene, x = 0) {
  const node = new TransformNode('crate', scene);
  node.position.x = x;
  return node;
}

/** Two players with Havok, and a kind whose crates start at the x that is given to `spawn`. */
const gather = ({ gravity = 0, motionType, hasBody = true } = {}) =>
  world.gather(2, ({ scene, net }) => {
    scene.enablePhysics(new Vector3(0, gravity, 0), new HavokPlugin(true, havok));
    const create = (_, x) => (hasBody ? addBody(createNode(scene, x), motionType) : createNode(scene, x));
    return { crates: net.sync.define('crate', create) };
  });

/** Where Havok itself has the body. */
const bodyPosition = ({ physicsBody }) => havok.HP_Body_GetQTransform(physicsBody._pluginData.hpBodyId)[1][0];

function jump(entity, x) {
  entity.object.physicsBody.disablePreStep = false;
  entity.object.position.x = x;
  entity.teleport();
}

test.each(['DYNAMIC', 'ANIMATED', 'STATIC'])('the mesh and its %s body both arrive', async (type) => {
  const [sender, receiver] = await gather({ motionType: PhysicsMotionType[type] });
  receiver.scene.getPhysicsEngine().setGravity(new Vector3(0, -10, 0));
  jump(sender.crates.spawn(0), 100);
  await world.play(1000);
  const replica = onlyObject(receiver.crates);
  expect(replica.position.asArray()).toEqual([100, 0, 0]);
  expect(bodyPosition(replica)).toEqual([100, 0, 0].map((value) => expect.closeTo(value, 2)));
  expect(receiver.scene.getPhysicsEngine().raycast(new Vector3(100, 5, 0), new Vector3(100, -5, 0)).body).toBe(
    replica.physicsBody,
  );
});

test('the body keeps up with a falling replica, even one that is added late', async () => {
  const [sender, receiver] = await gather({ gravity: -10, hasBody: false });
  addBody(sender.crates.spawn(0).object);
  await world.play(500);
  const replica = addBody(onlyObject(receiver.crates));
  await world.play(1000, () => expect(bodyPosition(replica)[1]).toBeCloseTo(replica.position.y, 1));
  expect(replica.position.y).toBeLessThan(-5);
});

test('a replica pushes a body in its way, and is not pushed back', async () => {
  const [sender, receiver] = await gather();
  const obstacle = addBody(createNode(receiver.scene, 3));
  sender.crates.spawn(0).object.physicsBody.setLinearVelocity(new Vector3(3, 0, 0));
  await world.play(2000);
  const replica = onlyObject(receiver.crates);
  expect(replica.position.x).toBeGreaterThan(5);
  expect(obstacle.position.x).toBeGreaterThan(replica.position.x + 0.9);
});

test('a replica that teleports does not sweep away what lies between', async () => {
  const [sender, receiver] = await gather();
  const bystander = addBody(createNode(receiver.scene, 1.2));
  const entity = sender.crates.spawn(0);
  await world.play(500);
  jump(entity, 50);
  await world.play(700);
  expect(bodyPosition(onlyObject(receiver.crates))[0]).toBeCloseTo(50);
  expect(bystander.position.x).toBeCloseTo(1.2);
});

test('across a transfer the body flies and spins on, under the physics of its new owner', async () => {
  const [giver, taker] = await gather();
  const entity = giver.crates.spawn(0);
  entity.object.physicsBody.setLinearVelocity(new Vector3(4, 0, 0));
  entity.object.physicsBody.setAngularVelocity(new Vector3(0, 2, 0));
  await world.play(1000);
  const taken = onlyObject(taker.crates);
  const transfer = entity.transfer(taker.net.id);
  let previous = taken.position.x;
  await world.play(1000, () => {
    expect(Math.abs(taken.position.x - previous)).toBeLessThan(0.25);
    previous = taken.position.x;
  });
  await transfer;
  const body = taken.physicsBody;
  expect([body.getMotionType(), body.getPrestepType()]).toEqual([
    PhysicsMotionType.DYNAMIC,
    PhysicsPrestepType.DISABLED,
  ]);
  expect(body.getLinearVelocity().x).toBeCloseTo(4, 0);
  expect(body.getAngularVelocity().y).toBeCloseTo(2, 0);
  body.applyImpulse(new Vector3(0, 3, 0), taken.position);
  await world.play(1000);
  expect(taken.position.y).toBeCloseTo(3, 0);
  expect(entity.object.position.y).toBeGreaterThan(2);
  expect(bodyPosition(entity.object)[1]).toBeCloseTo(entity.object.position.y, 1);
});
