import * as Phaser from 'phaser';
import { HALF_HEIGHT, HALF_WIDTH } from '../rules/arena.js';
import { FLOOR_MARGIN } from './textures.js';

/** Canvas pixels to a CSS pixel. More than two would cost a phone much and show little. */
export const pixelRatio = (): number => Math.min(2, devicePixelRatio);

/** Shows the whole arena in the room that the page leaves for it, on its side if that room is upright. */
export class ArenaCamera {
  /** How far the arena is turned on screen. */
  rotation = 0;
  /** How much to enlarge text for it to stay readable. */
  textScale = 1;

  constructor(
    private readonly scene: Phaser.Scene,
    private readonly room: HTMLElement,
  ) {
    const observer = new ResizeObserver(() => this.fit());
    observer.observe(room);
    scene.events.once('shutdown', () => observer.disconnect());
    this.fit();
  }

  private fit(): void {
    const { x, y, width, height } = this.room.getBoundingClientRect();
    const [long, short] = [Math.max(width, height, 1), Math.max(Math.min(width, height), 1)];
    const zoom = Math.min(long / (HALF_WIDTH + FLOOR_MARGIN), short / (HALF_HEIGHT + FLOOR_MARGIN)) / 2;
    const ratio = pixelRatio();
    this.rotation = height > width ? -Math.PI / 2 : 0;
    this.textScale = Math.max(1, 0.75 / zoom);
    // The camera looks past the arena's middle. A viewport would be simpler, but on Canvas particles ignore it.
    const aside = { x: (innerWidth - width) / 2 - x, y: (innerHeight - height) / 2 - y };
    const centre = new Phaser.Math.Vector2(aside).scale(1 / zoom).rotate(-this.rotation);
    this.scene.cameras.main
      .setSize(innerWidth * ratio, innerHeight * ratio)
      .setZoom(zoom * ratio)
      .setRotation(this.rotation)
      .centerOn(centre.x, centre.y);
  }
}
