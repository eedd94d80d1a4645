import * as Phaser from 'phaser';
import { createNet } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';
import { netPlugins } from 'scenelink/phaser';

class Music extends Phaser.Plugins.BasePlugin {}

// #region scenes
class Menu extends Phaser.Scene {
  async create() {
    await this.net.lobbies.joinOrCreate('arena');
    this.scene.start('play');
  }
}

class Play extends Phaser.Scene {
  constructor() {
    super('play');
  }

  create() {
    const heroes = this.net.sync.define('hero', () => this.physics.add.sprite(100, 100, 'hero'), {
      flip: true,
      animation: true,
    });
    heroes.spawn().object.setVelocityX(-80).setFlipX(true).play('walk');
    this.net.p2p.topic<string>('chat').on('message', (text) => this.add.text(10, 10, text));
  }
}
// #endregion

// #region config
const net = createNet({ transport: hybrid({ url: 'http://localhost:2567' }) });

new Phaser.Game({
  scene: [Menu, Play],
  physics: { default: 'arcade' },
  plugins: netPlugins(net, { global: [{ key: 'music', plugin: Music, start: true }] }),
});
// #endregion
