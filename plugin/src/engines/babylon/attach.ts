import type { TransformNode } from '@babylonjs/core/Meshes/transformNode.js';
import { Observable } from '@babylonjs/core/Misc/observable.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { Lobby, Member } from '../../client/lobby.js';
import type { Net } from '../../client/net.js';
import type { NetOptions } from '../../client/options.js';
import { requireArgument } from '../../core/errors.js';
import type { Entity } from '../../sync/index.js';
import { beginFrame, endFrame } from '../frames.js';
import { SceneNet, resolveNet } from '../scene-net.js';
import { BABYLON } from './adapter.js';

/** A Babylon scene's view of the connection. The observables speak of the scene's lobby, whichever that is. */
export class BabylonNet extends SceneNet<TransformNode, unknown, '3d'> {
  /** The scene has another lobby, or none. */
  readonly onLobbyChangedObservable = new Observable<Lobby | null>();
  readonly onMemberJoinedObservable = new Observable<Member>();
  readonly onMemberLeftObservable = new Observable<Member>();
  /** Gives the id of the lobby's new owner. */
  readonly onOwnerChangedObservable = new Observable<string>();
  /** An entity has got its object here. */
  readonly onEntitySpawnedObservable = new Observable<Entity>();
  /** An entity is gone from this member. Its node is disposed of next. */
  readonly onEntityDespawnedObservable = new Observable<Entity>();
  private announced: Lobby | null = null;

  /** @internal */
  constructor(shared: Net) {
    super(shared, BABYLON);
    this.start();
    const lobby = this.followLobby();
    lobby.on('memberjoin', (member) => this.onMemberJoinedObservable.notifyObservers(member));
    lobby.on('memberleave', (member) => this.onMemberLeftObservable.notifyObservers(member));
    lobby.on('ownerchange', (ownerId) => this.onOwnerChangedObservable.notifyObservers(ownerId));
    this.sync.on('spawn', (entity) => this.onEntitySpawnedObservable.notifyObservers(entity));
    this.sync.on('despawn', (entity) => this.onEntityDespawnedObservable.notifyObservers(entity));
  }

  /** @internal */
  protected override follow(): void {
    super.follow();
    if (this.announced !== this.lobby) this.onLobbyChangedObservable.notifyObservers((this.announced = this.lobby));
  }
}

const attached = new WeakMap<Scene, BabylonNet>();

/** @internal */
export const netOf = (scene: Scene): BabylonNet | undefined => attached.get(scene);

/**
 * Makes a scene multiplayer until it is disposed of. It takes the options of `createNet`, and the connection then
 * closes with the scene; or a `Net`, which stays open with its lobbies for the next scene.
 */
export function attachNet(scene: Scene, options: NetOptions | Net = {}): BabylonNet {
  requireArgument(
    scene?.onBeforeAnimationsObservable && !scene.isDisposed,
    'attachNet takes a live Babylon scene first.',
  );
  requireArgument(!attached.has(scene), 'This scene is already attached. Keep what attachNet returned.');
  const shared = resolveNet(options);
  const net = new BabylonNet(shared);
  attached.set(scene, net);
  // Physics steps between these two.
  scene.onBeforeAnimationsObservable.add(() => beginFrame(shared));
  scene.onAfterRenderObservable.add(() => endFrame(shared));
  scene.onDisposeObservable.addOnce(() => {
    attached.delete(scene);
    if (shared !== options) void shared.close();
    net.end();
    for (const member of Object.values({ ...net })) if (member instanceof Observable) member.clear();
  });
  return net;
}
