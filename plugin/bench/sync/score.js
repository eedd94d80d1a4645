// The targets for transform sync at its default settings. They count together, so that none can be bought with
// another. Errors are in px, or metres in 3D.
import { measure } from './measure.js';
import { startScenelink } from './scenelink.js';
import { generate } from './workloads.js';

const AT_REST_2D = { restError: 0.05, restDegrees: 0.2 };
const AT_REST_3D = { restError: 0.001, restDegrees: 0.3 };
const BROADBAND = { lagMs: 90, glitchPercent: 0.05 };

export const ROWS = [
  { scene: 'arena', link: 'broadband', limits: { bytes: 2.9, p99: 0.8, ...BROADBAND, ...AT_REST_2D } },
  { scene: 'platformer', link: 'broadband', limits: { bytes: 1.85, p99: 4.5, ...BROADBAND, ...AT_REST_2D } },
  { scene: 'idle', link: 'broadband', limits: { bytes: 0.65, ...BROADBAND, ...AT_REST_2D } },
  { scene: 'bullets', link: 'broadband', limits: { bytes: 2.0, ...AT_REST_2D } },
  { scene: 'tumble3d', link: 'broadband', limits: { bytes: 4.6, p99: 0.065, ...BROADBAND, ...AT_REST_3D } },
  {
    scene: 'arena',
    link: 'mobile',
    entities: 10,
    seconds: 600,
    limits: { lagMs: 170, p99: 17, glitchPercent: 1.8, ...AT_REST_2D },
  },
];

/** Plays one row. Returns each figure beside its limit. */
export async function score({ scene, link, entities = 100, seconds = 45, limits }, seed) {
  const result = await measure(startScenelink, generate(scene, { entities, seconds, seed }), link, seed, {
    smooth: 'lagMs' in limits,
  });
  return Object.entries(limits).map(([figure, limit]) => ({
    figure,
    limit,
    value: result[figure],
    isMet: result[figure] <= limit,
  }));
}
