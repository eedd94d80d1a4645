import * as Phaser from 'phaser';
import { toast } from '../ui/notices.js';
import { play } from '../view/sound.js';
import { paintTextures } from '../view/textures.js';

/** Starts first and never ends: the backdrop, and the listeners that belong to no one screen. */
export class SkyScene extends Phaser.Scene {
  create(): void {
    paintTextures(this.textures);
    const sky = this.add.image(0, 0, 'sky');
    const cover = (): void => {
      const { width, height } = this.scale;
      sky.setPosition(width / 2, height / 2).setScale(Math.max(width, height) / sky.width);
    };
    cover();
    this.scale.on('resize', cover);

    this.net.achievements.on('unlock', ({ title, description }) => {
      toast(description, { title: `★ ${title}`, kind: 'award' });
      play('unlock');
    });
    this.scene.launch('menu');
  }
}
