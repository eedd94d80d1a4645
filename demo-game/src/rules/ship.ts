import type { Entity, Pose2D, Schema, ValuesOf } from 'scenelink';
import { clamp, glide, startOf, turnBetween } from './arena.js';

export const SHIP_RADIUS = 20;
export const FULL_HULL = 4;
export const DASH_SECONDS = 1.8;

const TOP_SPEED = 330;
/** The share of its speed that each towed star costs a ship. */
const STAR_DRAG = 0.055;
const AGILITY = 5;
const TURN_RATE = 11;
const RELOAD_SECONDS = 0.45;
const DASH_SPEED = 820;
const DASH_SHIELD_SECONDS = 0.3;
const LAUNCH_SHIELD_SECONDS = 1.5;

/** What a pilot can do in one tick. */
export const CONTROLS = {
  moveX: { type: 'number' },
  moveY: { type: 'number' },
  aim: { type: 'number' },
  aiming: { type: 'boolean' },
  fire: { type: 'boolean' },
  dash: { type: 'boolean' },
} as const satisfies Schema;

/** All that a next host needs to carry on with a ship. Times are seconds left. */
export const SHIP_FIELDS = {
  seat: { type: 'number', precision: 1 },
  /** The last member to fly it, who gets it back after a reload. */
  pilot: { type: 'string' },
  vx: { type: 'number', precision: 1 },
  vy: { type: 'number', precision: 1 },
  hull: { type: 'number', precision: 1, default: FULL_HULL },
  shield: { type: 'number', precision: 0.05 },
  reload: { type: 'number', precision: 0.1 },
  recharge: { type: 'number', precision: 0.1 },
  respawn: { type: 'number', precision: 0.1 },
  parked: { type: 'boolean' },
  fired: { type: 'boolean' },
  dashed: { type: 'boolean' },
  /** How many stars it tows. */
  load: { type: 'number', precision: 1 },
  /** This round's. */
  points: { type: 'number', precision: 0.1 },
  /** This match's. */
  score: { type: 'number', precision: 0.1 },
  wins: { type: 'number', precision: 1 },
  knockouts: { type: 'number', precision: 1 },
} as const satisfies Schema;

export type Controls = ValuesOf<typeof CONTROLS>;
export type ShipState = ValuesOf<typeof SHIP_FIELDS> & Pose2D;
export type Ship<Body extends Pose2D = Pose2D> = Entity<Body, ShipState, '2d'>;

export const IDLE: Controls = { moveX: 0, moveY: 0, aim: 0, aiming: false, fire: false, dash: false };

export const isFlying = (ship: Ship): boolean => ship.state.hull > 0;
export const isBot = (ship: Ship): boolean => ship.controllerId === null;

/** True for the player's own ship, and on the host for the bots. */
export const isSteeredHere = (ship: Ship): boolean => ship.isControlled || (ship.isMine && isBot(ship));

/** One tick of flight. Prediction replays it, so it changes nothing but `ship`. */
export function stepShip(ship: ShipState, controls: Controls, dt: number): void {
  for (const timer of ['shield', 'reload', 'recharge', 'respawn'] as const) ship[timer] = Math.max(0, ship[timer] - dt);
  ship.fired = ship.dashed = false;
  if (ship.hull <= 0) return;
  const { moveX, moveY, aim, aiming, fire, dash } = ship.parked ? IDLE : controls;

  // Controls come from another player's browser, so more than full throttle counts as full.
  const throttle = Math.hypot(moveX, moveY);
  const speed = (TOP_SPEED * (1 - STAR_DRAG * ship.load)) / Math.max(1, throttle);
  ship.vx += (moveX * speed - ship.vx) * AGILITY * dt;
  ship.vy += (moveY * speed - ship.vy) * AGILITY * dt;

  const course = throttle > 0 ? Math.atan2(moveY, moveX) : ship.rotation;
  ship.rotation += clamp(turnBetween(ship.rotation, aiming ? aim : course), TURN_RATE * dt);

  if (dash && ship.recharge === 0) {
    ship.vx = Math.cos(course) * DASH_SPEED;
    ship.vy = Math.sin(course) * DASH_SPEED;
    ship.shield = Math.max(ship.shield, DASH_SHIELD_SECONDS);
    ship.recharge = DASH_SECONDS;
    ship.dashed = true;
  }
  if (fire && ship.reload === 0) {
    ship.reload = RELOAD_SECONDS;
    ship.fired = true;
  }
  glide(ship, SHIP_RADIUS, dt);
}

/** On the host: puts a ship at its start, as good as new. */
export function launch(ship: Ship): void {
  const fresh = { vx: 0, vy: 0, hull: FULL_HULL, shield: LAUNCH_SHIELD_SECONDS, respawn: 0, recharge: 0 };
  Object.assign(ship.state, startOf(ship.state.seat), fresh);
  ship.teleport();
}
