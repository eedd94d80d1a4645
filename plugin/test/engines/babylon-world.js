import { FreeCamera } from '@babylonjs/core/Cameras/freeCamera.js';
import { NullEngine } from '@babylonjs/core/Engines/nullEngine.js';
import { Vector3 } from '@babylonjs/core/Maths/math.vector.js';
import { Logger } from '@babylonjs/core/Misc/logger.js';
import { Scene } from '@babylonjs/core/scene.js';
import { attachNet } from 'scenelink/babylon';
import { createWorld } from '../support/players.js';

Logger.LogLevels = Logger.WarningLogLevel | Logger.ErrorLogLevel;

const FRAME_MS = 1000 / 60;

/** Babylon scenes on `NullEngine`, as players on the test network. */
export function createBabylonWorld() {
  const world = createWorld();
  const engine = new NullEngine();
  engine.getDeltaTime = () => FRAME_MS;
  const errors = [];

  /** A scene on a connection or on options. Without either, a new player's. */
  function open(source = world.player().net) {
    const scene = new Scene(engine);
    new FreeCamera('camera', Vector3.Zero(), scene);
    const net = attachNet(scene, source);
    net.on('error', (error) => errors.push(error));
    return { scene, net };
  }

  async function play(ms, eachFrame) {
    for (let frame = 0; frame < ms / FRAME_MS; frame++) {
      await world.network.advance(FRAME_MS);
      for (const scene of engine.scenes) scene.render();
      eachFrame?.();
    }
  }

  /** Players in one lobby, the first its owner. What `prepare` returns for each is added to it. */
  async function gather(count, prepare = () => {}) {
    const players = [];
    for (let index = 0; index < count; index++) {
      const player = open();
      players.push({ ...player, ...(await prepare(player, index)) });
      await world.network.run(player.net.lobbies.joinOrCreate('match'));
    }
    await play(500);
    return players;
  }

  async function run(promise) {
    await play(1000);
    return world.network.run(promise);
  }

  return { ...world, engine, errors, open, play, gather, run };
}

/** Gives each test a new world, and fails a test that leaves an error unclaimed. */
export function useBabylonWorld() {
  const world = {};
  beforeEach(() => void Object.assign(world, createBabylonWorld()));
  afterEach(() => {
    world.engine.dispose();
    expect(world.errors).toEqual([]);
  });
  return world;
}

/** The object of a kind's only entity. */
export function onlyObject(kind) {
  expect(kind.entities.size).toBe(1);
  return [...kind.entities.values()][0].object;
}

/** The largest difference between two nodes' world matrices. */
export function poseGap(a, b) {
  const [first, second] = [a, b].map((node) => [...node.computeWorldMatrix(true).m]);
  return Math.max(...first.map((value, index) => Math.abs(value - second[index])));
}
