import type { Point } from '../rules/arena.js';

/** Buttons of the standard layout. */
const [A, B, LEFT_BUMPER, RIGHT_BUMPER, LEFT_TRIGGER, RIGHT_TRIGGER, START] = [0, 1, 4, 5, 6, 7, 9];
const [UP, DOWN, LEFT, RIGHT] = [12, 13, 14, 15];
const DEAD_ZONE = 0.2;

const firstPad = (): Gamepad | null | undefined => navigator.getGamepads?.().find(Boolean);

function stick(pad: Gamepad, firstAxis: number): Point | undefined {
  const [x = 0, y = 0] = pad.axes.slice(firstAxis);
  return Math.hypot(x, y) > DEAD_ZONE ? { x, y } : undefined;
}

export function readGamepad(): { move?: Point; aim?: Point; fire?: boolean; dash?: boolean } {
  const pad = firstPad();
  if (!pad) return {};
  const any = (...buttons: number[]): boolean => buttons.some((button) => pad.buttons[button]?.pressed);
  return {
    move: stick(pad, 0),
    aim: stick(pad, 2),
    fire: any(A, RIGHT_BUMPER, RIGHT_TRIGGER),
    dash: any(B, LEFT_BUMPER, LEFT_TRIGGER),
  };
}

let held: boolean[] = [];

/** Once a frame: the d-pad moves the focus, A presses it, and Start presses the screen's main button. */
export function steerMenusByGamepad(): void {
  const before = held;
  held = firstPad()?.buttons.map(({ pressed }) => pressed) ?? [];
  const tapped = (button: number): boolean => held[button] && !before[button];
  if (!held.some((_, button) => tapped(button))) return;

  const all = document.querySelectorAll<HTMLElement>('#screen :is(button, a, input):not(:disabled)');
  const targets = [...all].filter((target) => target.offsetParent);
  const index = targets.indexOf(document.activeElement as HTMLElement);
  const step = Number(tapped(DOWN) || tapped(RIGHT)) - Number(tapped(UP) || tapped(LEFT));
  if (step) targets.at(index < 0 ? 0 : (index + step) % targets.length)?.focus();
  if (tapped(A)) targets[index]?.click();
  if (tapped(START)) targets.find((target) => target.matches('.primary'))?.click();
}
