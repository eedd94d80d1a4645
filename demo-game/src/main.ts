import * as Phaser from 'phaser';
import { netPlugins } from 'scenelink/phaser';
import { NET_OPTIONS, query } from './connection.js';
import { steerMenusByGamepad } from './input/gamepad.js';
import { ArenaScene } from './scenes/arena.js';
import { MenuScene } from './scenes/menu.js';
import { SkyScene } from './scenes/sky.js';
import { pixelRatio } from './view/camera.js';

const game = new Phaser.Game({
  type: query('renderer') === 'canvas' ? Phaser.CANVAS : Phaser.AUTO,
  parent: 'game',
  width: innerWidth * pixelRatio(),
  height: innerHeight * pixelRatio(),
  backgroundColor: '#070818',
  banner: false,
  // A slow frame must count in full, or this player's stars would fall behind the shared clock.
  fps: { smoothStep: false },
  audio: { noAudio: true },
  scene: [SkyScene, MenuScene, ArenaScene],
  plugins: netPlugins(NET_OPTIONS),
});

addEventListener('resize', () => game.scale.resize(innerWidth * pixelRatio(), innerHeight * pixelRatio()));
game.events.on('step', steerMenusByGamepad);

// For the browser's console, and for tests.
Object.assign(window, { game });
