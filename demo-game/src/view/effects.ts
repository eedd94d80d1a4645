import * as Phaser from 'phaser';
import { ahead, bearing, distance, type Point } from '../rules/arena.js';
import { asNumber, GOLD, SEAT_COLOURS } from './palette.js';

type Emitter = Phaser.GameObjects.Particles.ParticleEmitter;

/** What is drawn over what. */
export const DEPTH = { trails: 1, stars: 2, ships: 3, sparks: 4, labels: 5 };

const prefersCalm = matchMedia('(prefers-reduced-motion: reduce)');

/** Particles, beams and shakes. None of it is synced: each player's page makes its own. */
export class Effects {
  private readonly trails = new Map<string, Emitter>();
  private readonly sparks = new Map<string, Emitter>();

  constructor(private readonly scene: Phaser.Scene) {
    for (const colour of [...SEAT_COLOURS, GOLD]) {
      const add = (config: Phaser.Types.GameObjects.Particles.ParticleEmitterConfig): Emitter =>
        scene.add.particles(0, 0, `spark${colour}`, { emitting: false, blendMode: 'ADD', ...config });
      const trail = add({ lifespan: 480, speed: 16, scale: { start: 0.45, end: 0 }, alpha: { start: 0.7, end: 0 } });
      const spark = add({
        lifespan: { min: 250, max: 650 },
        speed: { min: 40, max: 280 },
        scale: { start: 0.42, end: 0 },
      });
      this.trails.set(colour, trail.setDepth(DEPTH.trails));
      this.sparks.set(colour, spark.setDepth(DEPTH.sparks));
    }
  }

  trail({ x, y }: Point, colour: string): void {
    this.trails.get(colour)?.emitParticleAt(x, y, 1);
  }

  burst({ x, y }: Point, colour: string, count: number): void {
    this.sparks.get(colour)?.emitParticleAt(x, y, count);
  }

  ripple({ x, y }: Point, colour: string, radius: number): void {
    const ring = this.scene.add.circle(x, y, radius).setStrokeStyle(4, asNumber(colour)).setScale(0.2);
    this.fade(ring, 420, { scale: 1 });
  }

  beam(from: Point, to: Point, colour: string): void {
    const angle = bearing(from, to);
    const { x, y } = ahead(from, angle, 24);
    const length = Math.max(0, distance(from, to) - 24);
    for (const [width, fill, alpha] of [
      [13, colour, 0.35],
      [6, colour, 1],
      [2, '#ffffff', 1],
    ] as const) {
      const ray = this.scene.add.rectangle(x, y, length, width, asNumber(fill), alpha).setOrigin(0, 0.5);
      this.fade(ray.setRotation(angle), 260, { scaleY: 0.2 });
    }
    this.burst(to, colour, 4);
  }

  shake(strength: number): void {
    if (!prefersCalm.matches) this.scene.cameras.main.shake(180, strength / 1000);
  }

  private fade(shape: Phaser.GameObjects.Shape, duration: number, change: object): void {
    shape.setDepth(DEPTH.sparks).setBlendMode(Phaser.BlendModes.ADD);
    this.scene.tweens.add({ targets: shape, alpha: 0, ...change, duration, onComplete: () => shape.destroy() });
  }
}
