import * as Phaser from 'phaser';
import { HALF_HEIGHT, HALF_WIDTH, ROCKS } from '../rules/arena.js';
import { GOLD, SEAT_COLOURS } from './palette.js';

type Pen = CanvasRenderingContext2D;

/** Textures have twice the pixels of their size in the world, to stay sharp. Show them at this scale. */
export const TEXTURE_SCALE = 0.5;
/** Room around the arena's floor for the glow of its wall. */
export const FLOOR_MARGIN = 16;

function polygon(pen: Pen, points: number[][]): void {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.closePath();
}

function disc(pen: Pen, x: number, y: number, radius: number, fill: string | CanvasGradient): void {
  pen.fillStyle = fill;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

function glow(pen: Pen, radius: number, colour: string, opacity: string): void {
  const gradient = pen.createRadialGradient(0, 0, 0, 0, 0, radius);
  gradient.addColorStop(0, colour + opacity);
  gradient.addColorStop(1, `${colour}00`);
  disc(pen, 0, 0, radius, gradient);
}

const ring = (corners: number, radiusAt: (corner: number) => number): number[][] =>
  Array.from({ length: corners }, (_, corner) => {
    const angle = (corner / corners) * 2 * Math.PI;
    return [Math.sin(angle), -Math.cos(angle)].map((part) => part * radiusAt(corner));
  });

function paintShip(pen: Pen, colour: string): void {
  const mirrored = (half: number[][]): number[][] => [...half, ...half.map(([x, y]) => [x, -y]).reverse()];
  glow(pen, 44, colour, '55');
  // prettier-ignore
  polygon(pen, mirrored([[27, 0], [5, 10], [-9, 21], [-20, 22], [-13, 9], [-16, 5]]));
  Object.assign(pen, { fillStyle: '#141838', strokeStyle: colour, lineWidth: 2.5, lineJoin: 'round' });
  pen.fill();
  pen.stroke();
  // prettier-ignore
  polygon(pen, mirrored([[25, 0], [1, 8], [-14, 5]]));
  pen.fillStyle = colour;
  pen.fill();
  // prettier-ignore
  polygon(pen, mirrored([[13, 0], [3, 3.5], [-2, 0]]));
  pen.fillStyle = '#0b0d24';
  pen.fill();
}

function paintStar(pen: Pen): void {
  glow(pen, 34, '#ffb42e', '88');
  polygon(
    pen,
    ring(10, (corner) => (corner % 2 ? 6.5 : 13)),
  );
  Object.assign(pen, { fillStyle: '#fff6cf', strokeStyle: GOLD, lineWidth: 3, lineJoin: 'round' });
  pen.fill();
  pen.stroke();
}

function paintRock(pen: Pen, radius: number, random: Phaser.Math.RandomDataGenerator): void {
  const shade = pen.createLinearGradient(-radius, -radius, radius, radius);
  shade.addColorStop(0, '#4a4f8f');
  shade.addColorStop(1, '#191a3d');
  polygon(
    pen,
    ring(13, () => radius * random.realInRange(0.93, 1.05)),
  );
  Object.assign(pen, { fillStyle: shade, strokeStyle: '#7a80d0', lineWidth: 2, lineJoin: 'round' });
  pen.fill();
  pen.stroke();
  pen.rotate(random.rotation());
  for (const [x, y] of ring(random.pick([3, 5]), () => radius * random.realInRange(0.3, 0.7))) {
    disc(pen, x, y, radius * random.realInRange(0.09, 0.21), '#10112e77');
  }
}

function paintFloor(pen: Pen): void {
  pen.roundRect(-HALF_WIDTH, -HALF_HEIGHT, 2 * HALF_WIDTH, 2 * HALF_HEIGHT, 24);
  pen.fillStyle = '#0a0c2699';
  pen.fill();
  pen.save();
  Object.assign(pen, { strokeStyle: '#7f8cff', lineWidth: 3, shadowColor: '#5b6bff', shadowBlur: 26 });
  pen.stroke();
  pen.restore();
  pen.fillStyle = '#7f8cff12';
  for (let x = 80 - HALF_WIDTH; x < HALF_WIDTH; x += 80) pen.fillRect(x, -HALF_HEIGHT, 1, 2 * HALF_HEIGHT);
  for (let y = 80 - HALF_HEIGHT; y < HALF_HEIGHT; y += 80) pen.fillRect(-HALF_WIDTH, y, 2 * HALF_WIDTH, 1);
  glow(pen, 260, '#5b6bff', '22');
  Object.assign(pen, { strokeStyle: '#7f8cff30', lineWidth: 2 });
  for (const radius of [100, 190]) {
    pen.beginPath();
    pen.arc(0, 0, radius, 0, 2 * Math.PI);
    pen.stroke();
  }
}

function paintSky(pen: Pen, random: Phaser.Math.RandomDataGenerator): void {
  pen.fillStyle = '#070818';
  pen.fillRect(-500, -500, 1000, 1000);
  // prettier-ignore
  for (const [x, y, colour] of [[-330, -190, '#4527a8'], [360, 200, '#0f5e9c'], [150, -380, '#8a2378']] as const) {
    pen.translate(x, y);
    glow(pen, 480, colour, '66');
    pen.translate(-x, -y);
  }
  for (let count = 0; count < 700; count++) {
    pen.globalAlpha = random.realInRange(0.15, 0.8);
    disc(pen, random.between(-500, 500), random.between(-500, 500), 0.3 + random.frac() ** 6, '#dfe6ff');
  }
}

/** Paints all of the game's art. Each colour gets its own textures, since the Canvas renderer cannot tint. */
export function paintTextures(textures: Phaser.Textures.TextureManager): void {
  const random = new Phaser.Math.RandomDataGenerator(['startail']);
  function add(key: string, halfWidth: number, paint: (pen: Pen) => void, halfHeight = halfWidth): void {
    const canvas = document.createElement('canvas');
    canvas.width = (2 * halfWidth) / TEXTURE_SCALE;
    canvas.height = (2 * halfHeight) / TEXTURE_SCALE;
    const pen = canvas.getContext('2d')!;
    pen.setTransform(1 / TEXTURE_SCALE, 0, 0, 1 / TEXTURE_SCALE, canvas.width / 2, canvas.height / 2);
    paint(pen);
    textures.addCanvas(key, canvas);
  }

  add('sky', 500, (pen) => paintSky(pen, random));
  add('floor', HALF_WIDTH + FLOOR_MARGIN, paintFloor, HALF_HEIGHT + FLOOR_MARGIN);
  add('star', 34, paintStar);
  ROCKS.forEach(({ radius }, index) => add(`rock${index}`, radius + 6, (pen) => paintRock(pen, radius, random)));
  for (const colour of SEAT_COLOURS) add(`ship${colour}`, 44, (pen) => paintShip(pen, colour));
  for (const colour of [...SEAT_COLOURS, GOLD]) {
    add(`spark${colour}`, 12, (pen) => {
      glow(pen, 12, colour, 'ff');
      glow(pen, 4, '#ffffff', 'cc');
    });
  }
}
