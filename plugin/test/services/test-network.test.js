import { servicesSuite } from './suite.js';
import { simulatedWorld } from './worlds.js';

servicesSuite(simulatedWorld());
