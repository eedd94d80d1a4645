import { friendsSuite } from './friends-suite.js';
import { matchmakingSuite } from './matchmaking-suite.js';
import { simulatedWorld } from './worlds.js';

const world = simulatedWorld();

describe('friends on the test network', () => friendsSuite(world));
describe('matchmaking on the test network', () => matchmakingSuite(world));
