import type { Point } from '../rules/arena.js';
import { h } from '../ui/dom.js';

const STICK_RADIUS = 44;

/** A stick that appears under the thumb, and two buttons. The style sheet shows them only on touch screens. */
export class TouchControls {
  move: Point | undefined;
  private readonly pressed = new Set<string>();
  /** A tap may be over before the next frame. */
  private readonly tapped = new Set<string>();

  constructor(area: HTMLElement) {
    const knob = h('i');
    const stick = h('div.stick', knob);
    area.append(h('div.touch', stick, this.button('Dash'), this.button('Fire')));

    let thumb: PointerEvent | undefined;
    area.addEventListener('pointerdown', (event) => {
      if (event.pointerType === 'mouse' || thumb) return;
      thumb = event;
      Object.assign(stick.style, { left: `${event.clientX}px`, top: `${event.clientY}px` });
    });
    area.addEventListener('pointermove', ({ pointerId, clientX, clientY }) => {
      if (pointerId !== thumb?.pointerId) return;
      const [x, y] = [clientX - thumb.clientX, clientY - thumb.clientY];
      const reach = Math.max(STICK_RADIUS, Math.hypot(x, y));
      this.move = { x: x / reach, y: y / reach };
      knob.style.translate = `${this.move.x * STICK_RADIUS}px ${this.move.y * STICK_RADIUS}px`;
    });
    area.addEventListener('lostpointercapture', ({ pointerId }) => {
      if (pointerId !== thumb?.pointerId) return;
      thumb = this.move = undefined;
      for (const part of [stick, knob]) part.style.cssText = '';
    });
  }

  isDown(name: 'Fire' | 'Dash'): boolean {
    return this.tapped.delete(name) || this.pressed.has(name);
  }

  private button(name: string): HTMLElement {
    const button = h(`div.pad.${name.toLowerCase()}`, name);
    button.addEventListener('pointerdown', (event) => {
      event.stopPropagation();
      this.pressed.add(name);
      this.tapped.add(name);
    });
    button.addEventListener('lostpointercapture', () => this.pressed.delete(name));
    return button;
  }
}
