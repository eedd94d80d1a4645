import type * as Phaser from 'phaser';
import { ROCKS } from '../rules/arena.js';
import type { Match } from '../rules/match.js';
import { isFree } from '../rules/stars.js';
import { DEPTH } from './effects.js';
import { asNumber, colourOf } from './palette.js';
import { TEXTURE_SCALE } from './textures.js';

type Image = Phaser.GameObjects.Image;

/** The floor, the rocks and the stars. */
export class ArenaView {
  private readonly tethers: Phaser.GameObjects.Graphics;

  constructor(private readonly scene: Phaser.Scene) {
    scene.add.image(0, 0, 'floor').setScale(TEXTURE_SCALE);
    ROCKS.forEach(({ x, y }, index) => scene.add.image(x, y, `rock${index}`).setScale(TEXTURE_SCALE));
    this.tethers = scene.add.graphics().setDepth(DEPTH.trails);
  }

  addStar(): Image {
    return this.scene.add.image(0, 0, 'star').setDepth(DEPTH.stars);
  }

  /** Free stars pulse, and towed ones hang on a line of their ship's colour. */
  refresh(match: Match, time: number): void {
    match.stars.all.forEach((star, index) => {
      const size = isFree(star) ? 1.15 + 0.15 * Math.sin(time / 180 + index) : 0.9;
      (star.object as Image).setScale(size * TEXTURE_SCALE).setAlpha(star.state.flung > 0 ? 0.7 : 1);
    });
    this.tethers.clear();
    for (const ship of match.ships) {
      this.tethers.lineStyle(4, asNumber(colourOf(ship.state.seat)), 0.6).beginPath();
      this.tethers.moveTo(ship.object.x, ship.object.y);
      for (const { object } of match.stars.tailOf(ship)) this.tethers.lineTo(object.x, object.y);
      this.tethers.strokePath();
    }
  }
}
