import * as Phaser from 'phaser';
import { ahead, bearing, clamp, distance, HALF_HEIGHT, HALF_WIDTH, type Point } from '../rules/arena.js';
import { DASH_SECONDS, FULL_HULL, isFlying, type Ship } from '../rules/ship.js';
import type { ArenaCamera } from './camera.js';
import { DEPTH, type Effects } from './effects.js';
import { asNumber, colourOf, FONT } from './palette.js';
import { TEXTURE_SCALE } from './textures.js';

const PUFF_SPACING = 6;
const LONGEST_TRAIL = 120;

/** A ship on screen. Scenelink moves and turns it, and `refresh` shows the rest of its state. */
export class ShipView extends Phaser.GameObjects.Image {
  private readonly colour: string;
  private readonly label: Phaser.GameObjects.Text;
  private readonly gauges: Phaser.GameObjects.Graphics;
  private lastPuff: Point = { x: Infinity, y: 0 };

  constructor(scene: Phaser.Scene, seat: number) {
    super(scene, 0, 0, `ship${colourOf(seat)}`);
    this.colour = colourOf(seat);
    scene.add.existing(this.setScale(TEXTURE_SCALE).setDepth(DEPTH.ships));
    const style = { fontFamily: FONT, fontSize: 14, fontStyle: '600', color: this.colour, resolution: 2 };
    this.label = scene.add.text(0, 0, '', style).setStroke('#070818', 4).setOrigin(0.5).setDepth(DEPTH.labels);
    this.gauges = scene.add.graphics().setDepth(DEPTH.ships);
    this.once('destroy', () => [this.label, this.gauges].forEach((part) => part.destroy()));
  }

  refresh(ship: Ship, name: string, camera: ArenaCamera, effects: Effects): void {
    const upright = -camera.rotation;
    for (const part of [this, this.label, this.gauges]) part.setVisible(isFlying(ship));
    this.label.setText(shorten(name)).setRotation(upright).setScale(camera.textScale);
    this.placeLabel(upright);
    this.gauges.setPosition(this.x, this.y).setRotation(upright);
    this.drawGauges(ship);
    if (isFlying(ship)) this.puff(effects);
  }

  /** Above the ship as the player sees it, but never outside the arena. */
  private placeLabel(upright: number): void {
    const { displayWidth: width, displayHeight: height } = this.label;
    const { x, y } = ahead(this, upright - Math.PI / 2, 42 + height / 2);
    const [spanX, spanY] = upright ? [height, width] : [width, height];
    this.label.setPosition(clamp(x, HALF_WIDTH - spanX / 2), clamp(y, HALF_HEIGHT + 12 - spanY / 2));
  }

  private drawGauges({ state, isControlled }: Ship): void {
    const pen = this.gauges.clear();
    const colour = asNumber(this.colour);
    for (let pip = 0; pip < FULL_HULL; pip++) {
      pen.fillStyle(colour, pip < state.hull ? 1 : 0.2).fillRect(pip * 11 - 21, -41, 9, 4);
    }
    if (state.shield > 0) pen.fillStyle(colour, 0.22).fillCircle(0, 0, 31);
    if (!isControlled) return;
    // The ring marks the player's own ship, and closes as the dash recharges.
    const charge = 1 - state.recharge / DASH_SECONDS;
    pen.lineStyle(2.5, 0xffffff, charge < 1 ? 0.3 : 0.85).beginPath();
    pen.arc(0, 0, 32, -Math.PI / 2, -Math.PI / 2 + charge * 2 * Math.PI).strokePath();
  }

  /** Leaves exhaust by distance and not by frame, so a trail looks the same on any screen. */
  private puff(effects: Effects): void {
    const nozzle = ahead(this, this.rotation, -17);
    const gap = distance(this.lastPuff, nozzle);
    if (gap < PUFF_SPACING) return;
    for (let back = 0; gap < LONGEST_TRAIL && back + PUFF_SPACING <= gap; back += PUFF_SPACING) {
      effects.trail(ahead(nozzle, bearing(nozzle, this.lastPuff), back), this.colour);
    }
    this.lastPuff = nozzle;
  }
}

function shorten(name: string): string {
  const letters = [...name];
  return letters.length > 16 ? `${letters.slice(0, 15).join('')}…` : name;
}
