import { achievementsSuite } from './suite/achievements.js';
import { identitySuite } from './suite/identity.js';
import { leaderboardsSuite } from './suite/leaderboards.js';
import { savesSuite } from './suite/saves.js';
import { statsSuite } from './suite/stats.js';
import { trustSuite } from './suite/trust.js';

/** What the services do wherever they run. `world` is one from `worlds.js`. */
export function servicesSuite(world) {
  describe('identity', () => identitySuite(world));
  describe('stats', () => statsSuite(world));
  describe('achievements', () => achievementsSuite(world));
  describe('leaderboards', () => leaderboardsSuite(world));
  describe('saves', () => savesSuite(world));
  if (world.hasServer) describe('trust', () => trustSuite(world));
}
