import type { Behavior } from '@babylonjs/core/Behaviors/behavior.js';
import type { TransformNode } from '@babylonjs/core/Meshes/transformNode.js';
import { Observable } from '@babylonjs/core/Misc/observable.js';
import { callGuarded } from '../../core/emitter.js';
import { requireArgument } from '../../core/errors.js';
import type { AdoptOptions, Entity, Kind, Space } from '../../sync/index.js';
import { letGo } from './adapter.js';
import { netOf } from './attach.js';

/**
 * Syncs the node that it is added to, as `kind.adopt` does, in each lobby that the scene comes to be in.
 * To the other members, removing it is the same as disposing of the node.
 */
export class NetBehavior<Node extends TransformNode, State, Args, In extends Space> implements Behavior<Node> {
  /** For `node.getBehaviorByName`. */
  readonly name = 'Net';
  /** The node has become an entity. */
  readonly onEntityObservable = new Observable<Entity<Node, State, In>>();
  /** The node, between `attach` and `detach`. */
  attachedNode: Node | null = null;
  private adopted: Entity<Node, State, In> | undefined;
  private stopFollowing: (() => void) | undefined;

  constructor(
    private readonly kind: Kind<Node, State, Args, In>,
    private readonly options?: AdoptOptions<State, Args>,
  ) {
    requireArgument(typeof kind?.adopt === 'function', 'NetBehavior takes a kind, as sync.define returns it.');
  }

  /** The node's entity, or `null` while the scene is in no lobby. */
  get entity(): Entity<Node, State, In> | null {
    return this.adopted?.isSpawned ? this.adopted : null;
  }

  /** Called by Babylon. */
  init(): void {}

  /** Called by Babylon. */
  attach(node: Node): void {
    const net = netOf(node.getScene());
    requireArgument(net, "Call attachNet for the node's scene before you add a NetBehavior.");
    requireArgument(!this.attachedNode, 'A NetBehavior serves one node. Make another for this one.');
    this.attachedNode = node;
    const adopt = (): void => {
      if (net.lobby) this.onEntityObservable.notifyObservers((this.adopted = this.kind.adopt(node, this.options)));
    };
    // One node that fails must not keep the rest of a level out of the lobby.
    const { report } = net.shared.core.runtime;
    const observer = net.onLobbyChangedObservable.add(() =>
      callGuarded(report, `The NetBehavior of ${node.name}`, adopt),
    );
    this.stopFollowing = () => observer.remove();
    adopt();
  }

  /** Called by Babylon. */
  detach(): void {
    this.stopFollowing?.();
    if (this.entity) letGo(this.entity.object);
    this.attachedNode = null;
  }
}
