// Real Phaser games as players on the test network, stepped by hand on its virtual clock.
import * as Phaser from 'phaser';
import { createNet } from 'scenelink';
import { netPlugins } from 'scenelink/phaser';
import { createTestNetwork } from 'scenelink/testing';

const FRAME_MS = 1000 / 60;
let network;
const games = new Set();
let errors;

/** A sheet of six frames, an animation that loops over the first three, and one that plays the others once. */
function addArt({ textures, anims }) {
  const sheet = textures.createCanvas('sheet', 120, 20);
  for (let frame = 0; frame < 6; frame++) sheet.add(frame, 0, frame * 20, 0, 20, 20);
  const frames = (...numbers) => numbers.map((frame) => ({ key: 'sheet', frame }));
  anims.create({ key: 'walk', frames: frames(0, 1, 2), frameRate: 10, repeat: -1 });
  anims.create({ key: 'hit', frames: frames(3, 4, 5), frameRate: 5 });
}

/** A game whose one scene has run `create`. What that returns is added to the player, at each start. */
async function start(create = () => {}, config = {}) {
  const player = {};
  await new Promise((resolve) => {
    player.game = new Phaser.Game({
      type: Phaser.CANVAS,
      width: 80,
      height: 60,
      banner: false,
      audio: { noAudio: true },
      plugins: netPlugins({ transport: network.transport() }),
      scene: {
        create() {
          if (!this.textures.exists('sheet')) addArt(this);
          this.net.on('error', (error) => errors.push(`${error.code}: ${error.message}`));
          Object.assign(player, { scene: this, net: this.net });
          Object.assign(player, create(this));
          resolve();
        },
      },
      ...config,
    });
  });
  player.game.loop.stop();
  // Matter takes the length of its step from here.
  player.game.loop.delta = player.game.loop.rawDelta = FRAME_MS;
  games.add(player.game);
  player.game.events.once('destroy', () => games.delete(player.game));
  return player;
}

async function play(ms, eachFrame) {
  for (let frame = 0; frame < ms / FRAME_MS; frame++) {
    await network.advance(FRAME_MS);
    for (const game of games) {
      game.loop.now = game.loop.time = network.now;
      game[game.renderer ? 'step' : 'headlessStep'](network.now, FRAME_MS);
    }
    eachFrame?.();
  }
}

async function join(create, config) {
  const player = await start(create, config);
  await network.run(player.net.lobbies.joinOrCreate('match'));
  await play(500);
  return player;
}

/** Two players in one lobby. The first owns it. */
const pair = async (create, config) => [await join(create, config), await join(create, config)];

const only = (kind) => [...kind.entities.values()][0]?.object;

/** An object of 20 by 20 with a frictionless body, in whichever physics the scene has. */
function addBody(scene, x, shape = 'sprite') {
  const object = shape === 'sprite' ? scene.add.sprite(x, 0, 'sheet', 0) : scene.add.container(x, 0).setSize(20, 20);
  return scene.physics?.add.existing(object) ?? scene.matter.add.gameObject(object, { frictionAir: 0 });
}

/** Sets a body going, in pixels and radians a second. */
function launch(object, speed, spin) {
  if (object.scene.physics) object.body.setVelocityX(speed).setAngularVelocity(Phaser.Math.RadToDeg(spin));
  else object.setVelocityX(speed / 60).setAngularVelocity(spin / 60);
}

/** Runs a test's scenario on a new network, and gives its result and the errors that its games reported. */
window.runScenario = async (scenario, ...args) => {
  network = createTestNetwork({ link: { latencyMs: 30, jitterMs: 5 } });
  errors = [];
  const rig = { Phaser, createNet, netPlugins, network, start, play, join, pair, only, addBody, launch };
  try {
    return { version: Phaser.VERSION, result: await scenario(rig, ...args), errors };
  } finally {
    for (const game of games) game.destroy(true);
    await play(FRAME_MS);
  }
};
