export { scaleField, type Engine, type ObjectAdapter, type ObjectField } from './adapter.js';
export { resolveSyncOptions } from './definition.js';
export type * from './public.js';
export { Sync, createSceneSync } from './view.js';
