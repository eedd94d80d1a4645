import type { Pose2D } from 'scenelink';

export interface Point {
  x: number;
  y: number;
}

export interface Mover extends Point {
  vx: number;
  vy: number;
}

/** The arena is centred on the origin. */
export const HALF_WIDTH = 640;
export const HALF_HEIGHT = 360;

/** Cover: they stop ships, stars and shots. */
export const ROCKS: readonly (Point & { radius: number })[] = [
  { x: -350, y: -125, radius: 58 },
  { x: 350, y: 125, radius: 58 },
  { x: -300, y: 165, radius: 40 },
  { x: 300, y: -165, radius: 40 },
  { x: 45, y: -195, radius: 32 },
  { x: -45, y: 195, radius: 32 },
];

/** By seat. Each pair of seats starts on opposite sides. */
const STARTS = [
  { x: -560, y: 0 },
  { x: 480, y: -280 },
  { x: -480, y: -280 },
  { x: -140, y: -305 },
].flatMap(({ x, y }) => [
  { x, y },
  { x: -x, y: -y },
]);

export const MAX_SEATS = STARTS.length;

const BOUNCE = 0.5;

export const distance = (a: Point, b: Point): number => Math.hypot(b.x - a.x, b.y - a.y);
export const bearing = (from: Point, to: Point): number => Math.atan2(to.y - from.y, to.x - from.x);
export const clamp = (value: number, limit: number): number => Math.max(-limit, Math.min(limit, value));

/** The shorter way from one angle to another. */
export const turnBetween = (from: number, to: number): number => Math.atan2(Math.sin(to - from), Math.cos(to - from));

export const ahead = ({ x, y }: Point, angle: number, length: number): Point => ({
  x: x + Math.cos(angle) * length,
  y: y + Math.sin(angle) * length,
});

export function startOf(seat: number): Pose2D {
  const start = STARTS[seat % MAX_SEATS];
  return { ...start, rotation: bearing(start, { x: 0, y: 0 }) };
}

/** The item with the lowest cost, if there is any. */
export function cheapest<Item>(items: readonly Item[], cost: (item: Item) => number): Item | undefined {
  return [...items].sort((a, b) => cost(a) - cost(b))[0];
}

/** Moves a round body for `dt` seconds, and bounces it off rocks and walls. */
export function glide(body: Mover, radius: number, dt: number): void {
  body.x += body.vx * dt;
  body.y += body.vy * dt;
  for (const rock of ROCKS) {
    if (distance(rock, body) >= rock.radius + radius) continue;
    const out = bearing(rock, body);
    Object.assign(body, ahead(rock, out, rock.radius + radius));
    const inward = Math.min(0, body.vx * Math.cos(out) + body.vy * Math.sin(out));
    body.vx -= (1 + BOUNCE) * inward * Math.cos(out);
    body.vy -= (1 + BOUNCE) * inward * Math.sin(out);
  }
  const [x, y] = [clamp(body.x, HALF_WIDTH - radius), clamp(body.y, HALF_HEIGHT - radius)];
  if (x !== body.x) body.vx *= -BOUNCE;
  if (y !== body.y) body.vy *= -BOUNCE;
  body.x = x;
  body.y = y;
}

/** How far a ray goes before it meets a circle, or `Infinity`. */
export function rayToCircle(from: Point, angle: number, centre: Point, radius: number): number {
  const offset = bearing(from, centre) - angle;
  const along = distance(from, centre) * Math.cos(offset);
  const aside = distance(from, centre) * Math.sin(offset);
  if (along < 0 || Math.abs(aside) > radius) return Infinity;
  return Math.max(0, along - Math.sqrt(radius ** 2 - aside ** 2));
}

/** How far a ray goes before it meets a rock or a wall. */
export function clearRange(from: Point, angle: number): number {
  const toWall = (at: number, step: number, half: number): number => (half - at * Math.sign(step)) / Math.abs(step);
  return Math.min(
    toWall(from.x, Math.cos(angle), HALF_WIDTH),
    toWall(from.y, Math.sin(angle), HALF_HEIGHT),
    ...ROCKS.map((rock) => rayToCircle(from, angle, rock, rock.radius)),
  );
}
