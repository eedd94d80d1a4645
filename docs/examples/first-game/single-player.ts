import * as Phaser from 'phaser';

class Play extends Phaser.Scene {
  create() {
    const keys = this.input.keyboard!.createCursorKeys();
    const ship = this.makeShip(0x66ccff);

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

new Phaser.Game({ width: 800, height: 600, physics: { default: 'arcade' }, scene: Play });
