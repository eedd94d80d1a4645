import { servicesSuite } from './suite.js';
import { deviceWorld } from './worlds.js';

servicesSuite(deviceWorld());
