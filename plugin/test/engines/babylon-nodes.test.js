import { Quaternion } from '@babylonjs/core/Maths/math.vector.js';
import { TransformNode } from '@babylonjs/core/Meshes/transformNode.js';
import { attachNet, NetBehavior } from 'scenelink/babylon';
import { netError } from '../support/players.js';
import { onlyObject, poseGap, useBabylonWorld } from './babylon-world.js';

const world = useBabylonWorld();

/** What rounding a rotation to ten bits a part can do to a matrix. */
const ROUNDING = 0.01;

function createNode(scene, { at = [0, 0, 0], turn = [0, 0, 0], scale = [1, 1, 1], parent = null } = {}) {
  const node = new TransformNode('node', scene);
  node.position.set(...at);
  node.rotation.set(...turn);
  node.scaling.set(...scale);
  node.parent = parent;
  return node;
}

const withNodes = (options) => (player) => ({
  nodes: player.net.sync.define('node', () => createNode(player.scene), options),
});

describe.each(['Euler angles', 'a quaternion'])('a node that turns by %s', (sent) => {
  test.each(['Euler angles', 'a quaternion'])('matches a replica that turns by %s', async (received) => {
    const [sender, receiver] = await world.gather(2, ({ scene, net }, index) => ({
      nodes: net.sync.define('node', () => {
        const node = createNode(scene);
        if ([sent, received][index] === 'a quaternion') node.rotationQuaternion = Quaternion.Identity();
        return node;
      }),
    }));
    const node = sender.nodes.spawn().object;
    for (const angles of [
      [0.4, 2.9, -1.1],
      [Math.PI / 2, 1, 0],
      [1.55, -2, 0.7],
      [-2.5, -3.1, 3],
    ]) {
      node.position.set(...angles);
      if (node.rotationQuaternion) node.rotationQuaternion = Quaternion.FromEulerAngles(...angles);
      else node.rotation.set(...angles);
      await world.play(700);
      expect(poseGap(node, onlyObject(receiver.nodes))).toBeLessThan(ROUNDING);
    }
    expect(!!onlyObject(receiver.nodes).rotationQuaternion).toBe(received === 'a quaternion');
  });
});

test('the world pose arrives when each member has its own parents above the node', async () => {
  const [sender, receiver] = await world.gather(2, ({ scene, net }, index) => {
    const root = createNode(scene, { at: [index, 5, -3], turn: [0.3, index + 1, 0], scale: [2, 2, 2] });
    const parent = createNode(scene, {
      at: [4, 0, index],
      turn: [index, 0, 0.5],
      scale: [0.5, 0.5, 0.5],
      parent: root,
    });
    return { root, nodes: net.sync.define('node', () => createNode(scene, { at: [1, 2, 3], parent })) };
  });
  const node = sender.nodes.spawn().object;
  await world.play(300);
  sender.root.position.x = 20;
  await world.play(700);
  expect(poseGap(node, onlyObject(receiver.nodes))).toBeLessThan(ROUNDING);
});

test("nodes match under mirrored roots, as glTF models have, wherever each member's root is", async () => {
  const [sender, receiver] = await world.gather(2, ({ scene, net }, index) => {
    const parent = createNode(scene, { at: [index, 0, 0], turn: [0, Math.PI - index, 0], scale: [1, 1, -1] });
    return { nodes: net.sync.define('node', () => createNode(scene, { parent })) };
  });
  const node = sender.nodes.spawn().object;
  node.position.set(1, 2, 3);
  node.rotation.set(0.3, 0.8, -0.5);
  await world.play(700);
  expect(poseGap(node, onlyObject(receiver.nodes))).toBeLessThan(ROUNDING);
});

test('a child follows its parent exactly, with its scale, and stays when the parent despawns', async () => {
  const [sender, receiver] = await world.gather(2, withNodes({ parent: true, scale: true }));
  const [cart, rider] = [sender.nodes.spawn(), sender.nodes.spawn()];
  cart.object.position.x = 10;
  cart.object.scaling.setAll(2);
  rider.object.position.set(11, 1, 0);
  await world.play(500);
  const [cartReplica, riderReplica] = [cart, rider].map(({ id }) => receiver.nodes.entities.get(id).object);
  rider.object.setParent(cart.object);
  await world.play(700, () => expect(riderReplica.getAbsolutePosition().x).toBeCloseTo(11, 1));
  expect(riderReplica.parent).toBe(cartReplica);
  await world.play(500, () => {
    cart.object.position.z += 0.1;
    expect(riderReplica.position.asArray()).toEqual([0.5, 0.5, 0]);
  });
  await world.play(700);
  cart.despawn();
  await world.play(700);
  expect([cartReplica.isDisposed(), riderReplica.isDisposed(), riderReplica.parent]).toEqual([true, false, null]);
  expect(rider.object.scaling.x).toBeCloseTo(1);
  expect(poseGap(rider.object, riderReplica)).toBeLessThan(ROUNDING);
});

test('a late joiner sees a child under its scaled parent, at the same size', async () => {
  const [sender] = await world.gather(1, withNodes({ parent: true, scale: true }));
  const [cart, rider] = [sender.nodes.spawn(), sender.nodes.spawn()];
  cart.object.scaling.setAll(4);
  rider.object.position.x = 2;
  rider.object.parent = cart.object;
  const [late] = await world.gather(1, withNodes({ parent: true, scale: true }));
  expect(poseGap(rider.object, late.nodes.entities.get(rider.id).object)).toBeLessThan(ROUNDING);
});

test('disposing of a node despawns it for everyone', async () => {
  const [sender, receiver] = await world.gather(2, withNodes());
  const entity = sender.nodes.spawn();
  await world.play(500);
  const replica = onlyObject(receiver.nodes);
  entity.object.dispose();
  await world.play(500);
  expect([entity.isSpawned, replica.isDisposed()]).toEqual([false, true]);
});

test("the observables tell of the lobby's members and entities, and are cleared with the scene", async () => {
  const [owner, player] = await world.gather(2, withNodes());
  const names = ['MemberJoined', 'MemberLeft', 'OwnerChanged', 'EntitySpawned', 'EntityDespawned'];
  const observables = names.map((name) => player.net[`on${name}Observable`]);
  const heard = {};
  observables.forEach((observable, index) => observable.add((value) => (heard[names[index]] = value.id ?? value)));
  const { id } = owner.nodes.spawn();
  const guest = world.player().net;
  await world.run(guest.lobbies.joinOrCreate('match'));
  await world.run(owner.net.lobby.leave());
  expect(heard).toEqual({
    MemberJoined: guest.id,
    MemberLeft: owner.net.id,
    OwnerChanged: player.net.lobby.ownerId,
    EntitySpawned: id,
    EntityDespawned: id,
  });
  player.scene.dispose();
  expect(observables.filter((observable) => observable.hasObservers())).toEqual([]);
});

test('what cannot be attached or synced is refused by name', async () => {
  const [{ scene, net }] = await world.gather(1);
  const refused = netError('invalid-argument');
  expect(() => attachNet({ transport: world.network.transport() })).toThrow(refused);
  expect(() => attachNet(scene)).toThrow(refused);
  expect(() => net.sync.define('flat', () => createNode(scene), { space: '2d' })).toThrow(refused);
  expect(() => new NetBehavior('node')).toThrow(refused);
  net.sync.define('plain', () => ({ x: 0, y: 0, rotation: 0 })).spawn();
  expect(world.errors.splice(0)[0].message).toMatch('a mesh or a TransformNode');
});

describe('NetBehavior', () => {
  function withDoor({ scene, net }) {
    const door = createNode(scene);
    const behavior = new NetBehavior(net.sync.define('door', null), { key: 'front' });
    door.addBehavior(behavior, true);
    return { door, behavior };
  }

  test('syncs a level object from the join on, and again in the next lobby', async () => {
    const players = await world.gather(2, withDoor);
    const [host, guest] = players;
    for (const height of [1, 2]) {
      host.door.position.y = height;
      await world.play(700);
      expect(guest.door.position.y).toBe(height);
      expect(players.map(({ behavior }) => behavior.entity.isMine)).toEqual([true, false]);
      for (const { net } of players) await world.run(net.lobby.leave());
      expect([host.behavior.entity, host.door.isDisposed()]).toEqual([null, false]);
      for (const { net } of players) await world.run(net.lobbies.joinOrCreate('rematch'));
    }
  });

  test("a level object outlives the host's scene", async () => {
    const [host, guest] = await world.gather(2, withDoor);
    host.door.position.y = 4;
    await world.play(500);
    host.scene.dispose();
    const { door } = withDoor(world.open(host.net.shared));
    await world.play(700);
    expect([door.position.y, guest.door.position.y, guest.door.isDisposed()]).toEqual([4, 4, false]);
  });

  test("makes a player's own node an entity until it is removed", async () => {
    const [sender, receiver] = await world.gather(2, withNodes());
    const node = createNode(sender.scene, { at: [1, 2, 3] });
    const behavior = new NetBehavior(sender.nodes);
    const entities = [];
    behavior.onEntityObservable.add((entity) => entities.push(entity));
    node.addBehavior(behavior, true);
    await world.play(500);
    expect(entities).toEqual([behavior.entity]);
    expect(onlyObject(receiver.nodes).position.asArray()).toEqual([1, 2, 3]);
    node.removeBehavior(behavior);
    await world.play(500);
    expect([receiver.nodes.entities.size, node.isDisposed()]).toEqual([0, false]);
  });
});
