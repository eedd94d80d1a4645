import * as Phaser from 'phaser';
// #region imports
import { hybrid } from 'scenelink/hybrid';
import { netPlugins } from 'scenelink/phaser';
// #endregion

class Play extends Phaser.Scene {
  // #region create
  async create() {
    const keys = this.input.keyboard!.createCursorKeys();
    const ships = this.net.sync.define('ship', (_entity, color: number) => this.makeShip(color));
    await this.net.lobbies.joinOrCreate('my-first-game');
    const ship = ships.spawn(Phaser.Display.Color.RandomRGB(100).color).object;
    // #endregion

    const body = ship.body as Phaser.Physics.Arcade.Body;
    body.setCollideWorldBounds(true);
    this.events.on('update', () => {
      body.setVelocity(300 * (+keys.right.isDown - +keys.left.isDown), 300 * (+keys.down.isDown - +keys.up.isDown));
    });
  }

  makeShip(color: number) {
    return this.physics.add.existing(this.add.rectangle(400, 300, 32, 32, color));
  }
}

// #region config
new Phaser.Game({
  width: 800,
  height: 600,
  physics: { default: 'arcade' },
  scene: Play,
  plugins: netPlugins({ transport: hybrid({ url: 'http://localhost:2567' }) }),
});
// #endregion
