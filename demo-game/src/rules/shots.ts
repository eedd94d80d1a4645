import type { Pose2D } from 'scenelink';
import { ahead, bearing, cheapest, clearRange, distance, rayToCircle, turnBetween, type Point } from './arena.js';
import { isFlying, SHIP_RADIUS, type Ship } from './ship.js';

export const SHOT_RANGE = 340;

const KNOCKBACK = 260;
const HIT_SHIELD_SECONDS = 0.7;
const RESPAWN_SECONDS = 2;
const KNOCKOUT_SCORE = 5;

/** Follows a shot to the first rock, wall or ship. `placeOf` says where each ship counts as being. */
export function traceShot(
  from: Pose2D,
  foes: readonly Ship[],
  placeOf: (ship: Ship) => Point,
): { end: Point; victim?: Ship } {
  let length = Math.min(SHOT_RANGE, clearRange(from, from.rotation));
  let victim: Ship | undefined;
  for (const foe of foes) {
    const range = rayToCircle(from, from.rotation, placeOf(foe), SHIP_RADIUS + 4);
    if (range < length) [length, victim] = [range, foe];
  }
  return { end: ahead(from, from.rotation, length), victim };
}

/** On the host: judges a shot against what its pilot saw when they fired, however far behind their screen is. */
export function judgeShot(shooter: Ship, foes: readonly Ship[], scores: boolean): void {
  const { controllerId, state } = shooter;
  const { end, victim } = traceShot(state, foes, (foe) => (controllerId ? foe.seenBy(controllerId) : foe.state));
  shooter.send('shot', [Math.round(end.x), Math.round(end.y)]);
  if (!victim || victim.state.shield > 0) return;

  victim.state.hull--;
  victim.state.shield = HIT_SHIELD_SECONDS;
  victim.state.vx += Math.cos(state.rotation) * KNOCKBACK;
  victim.state.vy += Math.sin(state.rotation) * KNOCKBACK;
  victim.send(isFlying(victim) ? 'hit' : 'knockout', state.seat);
  if (isFlying(victim)) return;
  victim.state.respawn = RESPAWN_SECONDS;
  if (!scores) return;
  state.knockouts++;
  state.score += KNOCKOUT_SCORE;
}

/** Aim assist: the bearing of the best target in sight within `cone` radians of `aim`, if there is one. */
export function lockOn(from: Point, aim: number, cone: number, foes: readonly Ship[]): number | undefined {
  const error = (target: Point): number => Math.abs(turnBetween(aim, bearing(from, target)));
  const inSight = (target: Point): boolean =>
    distance(from, target) < Math.min(SHOT_RANGE, clearRange(from, bearing(from, target))) + SHIP_RADIUS;
  const targets = foes.map((foe) => foe.object).filter((target) => error(target) < cone && inSight(target));
  const best = cheapest(targets, (target) => error(target) + distance(from, target) / SHOT_RANGE);
  return best && bearing(from, best);
}
