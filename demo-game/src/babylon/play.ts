import { Quaternion, Vector3 } from '@babylonjs/core/Maths/math.vector.js';
import type { Mesh } from '@babylonjs/core/Meshes/mesh.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { Entity, Kind, Lobby } from 'scenelink';
import { NetBehavior, type BabylonNet } from 'scenelink/babylon';
import { colourOf } from '../view/palette.js';
import { BALL_RADIUS, createBall, createSaucer, FIELD_RADIUS, paint, SAUCER_RADIUS } from './moon.js';

const BALLS = 9;
const TOP_SPEED = 9;
const KICK_SPEED = 11;

type Ball = Entity<Mesh, { claimed: boolean }, '3d'>;

/** Each player flies a saucer. A ball belongs to whoever bumped it last, who rolls it for everyone. */
export class Moonball {
  readonly saucers: Kind<Mesh, unknown, void, '3d'>;
  readonly balls: Kind<Mesh, Ball['state'], void, '3d'>;
  readonly saucer: Mesh;
  private readonly velocities = new WeakMap<Mesh, Vector3>();
  private readonly askedFor = new Set<Ball>();

  constructor(
    scene: Scene,
    net: BabylonNet,
    private readonly lobby: Lobby,
  ) {
    this.saucers = net.sync.define('saucer', () => createSaucer(scene));
    this.saucer = this.saucers.spawn().object;
    placeOnRing(this.saucer, lobby.members.length * 2.4, 8);

    this.balls = net.sync.define('ball', () => createBall(scene), {
      state: { claimed: { type: 'boolean' } },
      allowRequest: true,
    });
    for (let index = 0; index < BALLS; index++) {
      const ball = createBall(scene);
      placeOnRing(ball, (index / BALLS) * 2 * Math.PI, 4.3);
      ball.addBehavior(new NetBehavior(this.balls, { key: `${index}` }));
    }
    // The host inherits the balls of a player who leaves, but has not earned them.
    this.balls.on('ownerchange', (ball) => ball.isMine && (ball.state.claimed = false));
  }

  colourOf(memberId: string): string {
    return colourOf(this.lobby.members.findIndex(({ id }) => id === memberId));
  }

  ballsOf(memberId: string): number {
    return [...this.balls.entities.values()].filter(({ ownerId, state }) => state.claimed && ownerId === memberId)
      .length;
  }

  /** `course` is where the player steers, with a length of up to 1. */
  update(course: Vector3, dt: number): void {
    const velocity = this.velocityOf(this.saucer);
    Vector3.LerpToRef(velocity, course.scale(TOP_SPEED), 1 - Math.exp(-5 * dt), velocity);
    slide(this.saucer, velocity, SAUCER_RADIUS, dt);
    this.saucer.rotation.set(velocity.z * 0.05, 0, -velocity.x * 0.05);

    for (const { object, ownerId } of this.saucers.entities.values()) paint(object, this.colourOf(ownerId));
    for (const ball of this.balls.entities.values()) {
      paint(ball.object, ball.state.claimed ? this.colourOf(ball.ownerId) : '#9a9cb8');
      if (ball.isMine) this.roll(ball.object, dt);
      const away = ball.object.position.subtract(this.saucer.position);
      if (away.length() < SAUCER_RADIUS + BALL_RADIUS) void this.kick(ball, away.normalize());
    }
  }

  private async kick(ball: Ball, direction: Vector3): Promise<void> {
    if (this.askedFor.has(ball)) return;
    this.askedFor.add(ball);
    await ball.request().catch(() => {}); // Someone else was quicker.
    this.askedFor.delete(ball);
    if (!ball.isMine) return;
    ball.state.claimed = true;
    this.velocityOf(ball.object).set(direction.x * KICK_SPEED, 0, direction.z * KICK_SPEED);
  }

  private roll(ball: Mesh, dt: number): void {
    const velocity = this.velocityOf(ball).scaleInPlace(Math.exp(-0.9 * dt));
    if (velocity.length() < 0.05) return;
    slide(ball, velocity, BALL_RADIUS, dt);
    const spin = Quaternion.RotationAxis(Vector3.Up().cross(velocity), (velocity.length() * dt) / BALL_RADIUS);
    ball.rotationQuaternion = spin.multiply(ball.rotationQuaternion!).normalize();
  }

  private velocityOf(mesh: Mesh): Vector3 {
    if (!this.velocities.has(mesh)) this.velocities.set(mesh, Vector3.Zero());
    return this.velocities.get(mesh)!;
  }
}

function placeOnRing({ position }: Mesh, angle: number, radius: number): void {
  position.set(Math.cos(angle) * radius, position.y, Math.sin(angle) * radius);
}

/** Moves a mesh over the field, and bounces it off the wall. */
function slide({ position }: Mesh, velocity: Vector3, radius: number, dt: number): void {
  position.addInPlace(velocity.scale(dt));
  const beyond = Math.hypot(position.x, position.z) + radius - FIELD_RADIUS;
  if (beyond <= 0) return;
  const outward = new Vector3(position.x, 0, position.z).normalize();
  position.subtractInPlace(outward.scale(beyond));
  velocity.subtractInPlace(outward.scale(1.8 * Math.max(0, velocity.dot(outward))));
}
