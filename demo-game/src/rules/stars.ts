import type { Entity, Kind, Pose2D, Schema, ValuesOf } from 'scenelink';
import { ahead, bearing, distance, glide, type Point } from './arena.js';
import { isFlying, isSteeredHere, type Ship } from './ship.js';

export const NOBODY = -1;

const STAR_RADIUS = 12;
const REACH = 44;
const FIRST_LINK = 44;
const LINK = 27;
const FLING_SPEED = 420;
const FLING_SECONDS = 0.55;
const FRICTION = 2.6;

export const STAR_FIELDS = {
  /** The seat of the ship that tows it. */
  carrier: { type: 'number', precision: 1, default: NOBODY },
  /** The tick at which it was caught, which orders a tail. */
  caughtAt: { type: 'number', precision: 1 },
  /** Seconds until a dropped star can be caught again. */
  flung: { type: 'number', precision: 0.1 },
  vx: { type: 'number', precision: 10 },
  vy: { type: 'number', precision: 10 },
} as const satisfies Schema;

type StarState = ValuesOf<typeof STAR_FIELDS>;
export type Star = Entity<Pose2D, StarState, '2d'>;

/** One in the middle, four around it, and four further out. */
const HOMES: readonly Point[] = [
  { x: 0, y: 0 },
  ...[1, -1].flatMap((side) => [
    { x: 190 * side, y: 0 },
    { x: 0, y: 100 * side },
    { x: 200 * side, y: 255 * side },
    { x: 420 * side, y: -60 * side },
  ]),
];

export const isFree = ({ state }: Star): boolean => state.carrier === NOBODY && state.flung === 0;

/**
 * The pick-ups. A star belongs to the member who last caught it, so a player's own tail follows with no delay.
 * When two reach for one star, its present owner gives it to whoever asked first.
 */
export class Stars {
  readonly all: readonly Star[];
  private readonly askedFor = new Set<Star>();

  constructor(
    readonly kind: Kind<Pose2D, StarState, void, '2d'>,
    createStar: () => Pose2D,
  ) {
    this.all = HOMES.map((home, index) => kind.adopt(Object.assign(createStar(), home), { key: `${index}` }));
  }

  /** The stars that a ship tows, nearest first. */
  tailOf(ship: Ship): Star[] {
    const tail = this.all.filter(({ state }) => state.carrier === ship.state.seat);
    return tail.sort((a, b) => a.state.caughtAt - b.state.caughtAt);
  }

  /** Catches the free stars that a ship touches. */
  collect(ship: Ship, tick: number): void {
    for (const star of this.all) {
      if (!isFree(star) || this.askedFor.has(star) || distance(ship.state, star.object) > REACH) continue;
      this.askedFor.add(star);
      star
        .request()
        .then(
          () => star.isMine && isFree(star) && Object.assign(star.state, { carrier: ship.state.seat, caughtAt: tick }),
        )
        .catch(() => {}) // Someone else was quicker.
        .finally(() => this.askedFor.delete(star));
    }
  }

  /** A hit shakes the last star off. */
  shakeOff(ship: Ship): void {
    const last = this.tailOf(ship).at(-1);
    if (last?.isMine) fling(last);
  }

  /** Puts this member's stars back where a round starts. */
  sendHome(): void {
    this.all.forEach((star, index) => {
      if (!star.isMine) return;
      Object.assign(star.state, { carrier: NOBODY, flung: 0, vx: 0, vy: 0 });
      if (distance(star.object, HOMES[index]) < 1) return;
      Object.assign(star.object, HOMES[index]);
      star.teleport();
    });
  }

  /** Moves this member's stars. */
  move(ships: readonly Ship[], dt: number): void {
    const towing = ships.filter((ship) => isSteeredHere(ship) && isFlying(ship));
    for (const star of this.all.filter(({ isMine }) => isMine)) {
      if (star.state.carrier === NOBODY) drift(star, dt);
      else if (!towing.some(({ state }) => state.seat === star.state.carrier)) fling(star);
    }
    for (const ship of towing) {
      let leader: Point = ship.object;
      for (const { object, isMine } of this.tailOf(ship)) {
        // The first link is a rope, and the rest are rods that keep the stars apart.
        const link = leader === ship.object ? Math.min(FIRST_LINK, distance(leader, object)) : LINK;
        if (isMine) Object.assign(object, ahead(leader, bearing(leader, object), link));
        leader = object;
      }
    }
  }
}

function fling({ state }: Star): void {
  // The tick of its catch is as good as a random angle, and keeps tests repeatable.
  const { x: vx, y: vy } = ahead({ x: 0, y: 0 }, state.caughtAt, FLING_SPEED);
  Object.assign(state, { carrier: NOBODY, flung: FLING_SECONDS, vx, vy });
}

function drift({ object, state }: Star, dt: number): void {
  const keep = Math.exp(-FRICTION * dt);
  const body = { x: object.x, y: object.y, vx: state.vx * keep, vy: state.vy * keep };
  glide(body, STAR_RADIUS, dt);
  Object.assign(object, { x: body.x, y: body.y });
  Object.assign(state, { vx: body.vx, vy: body.vy, flung: Math.max(0, state.flung - dt) });
}
