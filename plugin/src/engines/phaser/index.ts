import type { PhaserNet } from './plugins.js';

export { netPlugins, type PhaserNet } from './plugins.js';
export type { PhaserKindOptions } from './fields.js';
export type { SceneNet } from '../scene-net.js';

declare global {
  namespace Phaser {
    interface Scene {
      /** This scene's view of the game's connection. The game's config must have `plugins: netPlugins(...)`. */
      net: PhaserNet;
    }
  }
}
