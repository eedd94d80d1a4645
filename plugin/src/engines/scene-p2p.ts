import { P2P } from '../p2p/p2p.js';
import { Topic } from '../p2p/topics.js';
import type { Scope } from './scope.js';

const nothing = (): undefined => undefined;

/** A scene's `update` runs while its `create` still waits to join, so polling finds an empty queue, not an error. */
const WITHOUT_LOBBY: Partial<P2P> = {
  available: () => 0,
  pop: () => false,
  size: nothing,
  peek: nothing,
  read: nothing,
  flush: nothing,
};

/** The packets and topics of whichever lobby `find` gives, with listeners that may be added before there is one. */
export function followP2P(scope: Scope, find: () => P2P | undefined): P2P {
  const topics = new Map<string, Topic>();
  const topic = (name: string): Topic => {
    if (!topics.has(name)) {
      // A lobby refuses a bad name now, and not at some later call.
      find()?.topic(name);
      const shape = Object.assign(Object.create(Topic.prototype), { name });
      topics.set(
        name,
        scope.view(shape, () => find()?.topic(name)),
      );
    }
    return topics.get(name)!;
  };
  return Object.create(scope.view(Object.create(P2P.prototype), find, WITHOUT_LOBBY), { topic: { value: topic } });
}
