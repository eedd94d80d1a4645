export { attachNet, type BabylonNet } from './attach.js';
export { NetBehavior } from './behavior.js';
export type { SceneNet } from '../scene-net.js';
