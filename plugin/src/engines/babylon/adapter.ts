import type { TransformNode } from '@babylonjs/core/Meshes/transformNode.js';
import { requireArgument } from '../../core/errors.js';
import { scaleField, type Engine } from '../../sync/index.js';
import { isFollower, moveBody, setSimulated } from './bodies.js';
import { readPose, writePose } from './transform.js';

/** For each synced node, what tells sync that it is gone. */
const partings = new WeakMap<TransformNode, () => void>();

/** Ends a node's sync as its disposal would, and gives it back to the game whole. */
export function letGo(node: TransformNode): void {
  partings.get(node)?.();
  setSimulated(node, true);
}

/** How sync handles Babylon's meshes and transform nodes. */
export const BABYLON: Engine<TransformNode, unknown> = {
  space: '3d',
  adapt({ space, scale }) {
    requireArgument(space === '3d', "A Babylon scene syncs in '3d'. For plain 2D objects use net.shared.");
    return {
      fields: [...(scale ? 'XYZ' : '')].map((axis) =>
        scaleField(`scale${axis}`, (node: TransformNode) => node.scaling, axis.toLowerCase()),
      ),
      read: readPose,
      write(node, pose, local) {
        writePose(node, pose, local);
        moveBody(node);
      },
      getParent: (node) => node.parent,
      setParent(node, parent) {
        // Babylon rescales the node to keep its size. A synced scale is the owner's to set.
        const scaling = node.scaling.clone();
        node.setParent(parent as TransformNode | null, true);
        if (scale && isFollower(node)) node.scaling.copyFrom(scaling);
      },
      setSimulated,
      attach(node, destroyed) {
        requireArgument(node.onDisposeObservable, 'A Babylon scene syncs a mesh or a TransformNode.');
        const observer = node.onDisposeObservable.add(destroyed);
        partings.set(node, destroyed);
        return () => {
          observer.remove(true);
          partings.delete(node);
        };
      },
      destroy: (node) => node.dispose?.(),
    };
  },
};
