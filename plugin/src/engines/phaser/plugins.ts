// Only types come from Phaser, so one build serves Phaser 3 and 4, bundled or loaded by a script tag.
import type * as Phaser from 'phaser';
import { Net } from '../../client/net.js';
import { checkOptions, type NetOptions } from '../../client/options.js';
import type { Pose2D } from '../../sync/index.js';
import { beginFrame, endFrame } from '../frames.js';
import { SceneNet, resolveNet } from '../scene-net.js';
import { PHASER } from './adapter.js';
import type { PhaserKindOptions } from './fields.js';

/** What a scene has at `this.net`. */
export type PhaserNet = SceneNet<Pose2D, PhaserKindOptions, '2d'>;

/** Gives a game's connection, and makes it at the first call. `release` closes it, if it is the game's own. */
type Connect = (game: Phaser.Game) => { net: Net; release(): void };

const GLOBAL_KEY = 'scenelink';

/** Holds the game's connection, at `game.plugins.get('scenelink').net`. */
class GlobalPlugin {
  net!: Net;

  constructor(private readonly manager: Phaser.Plugins.PluginManager) {}

  init(connect: Connect): void {
    this.net = connect(this.manager.game).net;
  }

  // Phaser calls these on every global plugin. The connection follows the game's own events instead.
  start(): void {}
  stop(): void {}
  destroy(): void {}
}

class ScenePlugin extends SceneNet {
  constructor(scene: Phaser.Scene, { game }: Phaser.Plugins.PluginManager) {
    // Phaser 3 skips the global plugin in a headless game, and while a game that is being replaced still has it.
    const { data: connect } = game.config.installGlobalPlugins.find(({ key }: { key: string }) => key === GLOBAL_KEY);
    const { net, release } = (connect as Connect)(game);
    super(net, PHASER);
    // Added before the display list adds its own, so that sync lets go of objects before Phaser destroys them.
    // Otherwise a scene's end would look like the game destroying a level object for everyone.
    scene.sys.events
      .on('start', () => this.start())
      .on('shutdown', () => this.end())
      .on('destroy', () => {
        // Leaving comes first, so that what should outlive this member is handed on and not despawned.
        if (Reflect.get(game, 'pendingDestroy')) release();
        this.end();
      });
    // A scene that has not started yet has the services too.
    this.start();
    this.end();
  }
}

/**
 * The `plugins` of a game's config. It takes the options of `createNet`, and the connection then closes with the
 * game; or a `Net`, which stays open. `others` are the game's other plugins.
 */
export function netPlugins(
  options: NetOptions | Net = {},
  others: Phaser.Types.Core.PluginObject = {},
): Required<Pick<Phaser.Types.Core.PluginObject, 'global' | 'scene'>> & Phaser.Types.Core.PluginObject {
  if (!(options instanceof Net)) checkOptions(options);
  const connections = new WeakMap<Phaser.Game, ReturnType<Connect>>();
  const connect: Connect = (game) => {
    if (!connections.has(game)) {
      const net = resolveNet(options);
      const release = (): void => void (net !== options && net.close());
      connections.set(game, { net, release });
      game.events
        .on('step', () => beginFrame(net))
        .on('poststep', () => endFrame(net))
        .once('destroy', release);
    }
    return connections.get(game)!;
  };
  return {
    ...others,
    global: [{ key: GLOBAL_KEY, plugin: GlobalPlugin, start: true, data: connect }, ...(others.global ?? [])],
    scene: [{ key: 'net', plugin: ScenePlugin, mapping: 'net' }, ...(others.scene ?? [])],
  };
}
