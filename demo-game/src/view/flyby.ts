import type * as Phaser from 'phaser';
import { bearing, type Point } from '../rules/arena.js';
import { pixelRatio } from './camera.js';
import { colourOf } from './palette.js';
import { TEXTURE_SCALE } from './textures.js';

/** Decoration for the menu: ships that loop around it with stars in tow. */
export function addFlyby(scene: Phaser.Scene): void {
  const convoys = [5, 3, 4].map((stars, seat) =>
    [`ship${colourOf(seat)}`, ...Array<string>(stars).fill('star')].map((texture) => scene.add.image(0, 0, texture)),
  );

  function fly(time: number): void {
    const { width, height } = scene.scale;
    const size = pixelRatio() * TEXTURE_SCALE;
    // On a small screen they pass behind the words.
    const alpha = Math.min(innerWidth, innerHeight) < 600 ? 0.3 : 1;
    convoys.forEach((convoy, seat) => {
      const at = (angle: number): Point => ({
        x: width * (0.5 + (0.37 + 0.05 * Math.sin(3 * angle + seat)) * Math.cos(angle)),
        y: height * (0.5 + (0.38 + 0.05 * Math.cos(2 * angle + seat)) * Math.sin(angle)),
      });
      let angle = time / 5000 + seat * 2.1;
      convoy.forEach((image, index) => {
        const [here, next] = [at(angle), at(angle + 0.01)];
        image.setPosition(here.x, here.y).setScale(size).setAlpha(alpha).setRotation(bearing(here, next));
        angle -= ((index ? 60 : 90) * size * 0.01) / Math.hypot(next.x - here.x, next.y - here.y);
      });
    });
  }
  scene.events.on('update', fly).once('shutdown', () => scene.events.off('update', fly));
}
