import * as Phaser from 'phaser';
import { bearing, type Point } from '../rules/arena.js';
import type { Controls, Ship } from '../rules/ship.js';
import { lockOn } from '../rules/shots.js';
import { pixelRatio, type ArenaCamera } from '../view/camera.js';
import { readGamepad } from './gamepad.js';
import { TouchControls } from './touch.js';

/** How far aim assist may turn a shot, in radians: a little for those who aim, a lot for those who only steer. */
const AIMED_CONE = 0.2;
const STEERED_CONE = 1.1;

/** Merges keyboard, mouse, touch and gamepad into one ship's controls. */
export class Pilot {
  private readonly keys: Record<string, Phaser.Input.Keyboard.Key>;
  private readonly touch: TouchControls;
  /** Where the mouse is, while its button is down. */
  private mouse: PointerEvent | undefined;

  constructor(
    private readonly scene: Phaser.Scene,
    private readonly camera: ArenaCamera,
    area: HTMLElement,
  ) {
    const keyboard = scene.input.keyboard!;
    this.keys = keyboard.addKeys('W,A,S,D,UP,LEFT,DOWN,RIGHT,SPACE,SHIFT,E') as typeof this.keys;
    // Phaser would go on swallowing these keys, and nobody could type them in the menu.
    scene.events.once('shutdown', () => keyboard.clearCaptures());
    this.touch = new TouchControls(area);
    for (const type of ['pointerdown', 'pointermove', 'pointerup', 'pointerleave'] as const) {
      area.addEventListener(type, (event) => {
        this.mouse = event.pointerType === 'mouse' && event.buttons && type !== 'pointerleave' ? event : undefined;
      });
    }
    area.addEventListener('contextmenu', (event) => event.preventDefault());
  }

  read({ object: ship }: Ship, foes: readonly Ship[]): Controls {
    const { touch, mouse } = this;
    const pad = readGamepad();
    const keys = { x: this.key('D', 'RIGHT') - this.key('A', 'LEFT'), y: this.key('S', 'DOWN') - this.key('W', 'UP') };
    const move = this.toArena(touch.move ?? pad.move ?? keys);
    const fire = Boolean(this.key('SPACE') || touch.isDown('Fire') || pad.fire || pad.aim || mouse);

    let aim: number | undefined;
    if (pad.aim) aim = this.toArena(pad.aim).angle();
    else if (mouse) aim = bearing(ship, this.underMouse(mouse));
    const course = move.length() > 0 ? move.angle() : ship.rotation;
    if (fire) aim = lockOn(ship, aim ?? course, aim === undefined ? STEERED_CONE : AIMED_CONE, foes) ?? aim;

    const dash = Boolean(this.key('SHIFT', 'E') || touch.isDown('Dash') || pad.dash);
    return { moveX: move.x, moveY: move.y, aim: aim ?? 0, aiming: aim !== undefined, fire, dash };
  }

  /** 1 if any of these keys is down, and otherwise 0. */
  private key(...names: string[]): number {
    return Number(names.some((name) => this.keys[name].isDown));
  }

  private toArena({ x, y }: Point): Phaser.Math.Vector2 {
    return new Phaser.Math.Vector2(x, y).rotate(-this.camera.rotation);
  }

  private underMouse({ clientX, clientY }: PointerEvent): Point {
    return this.scene.cameras.main.getWorldPoint(clientX * pixelRatio(), clientY * pixelRatio());
  }
}
