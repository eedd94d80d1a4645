import type { Net } from '../client/net.js';

/** The first half of `net.update()`. It comes before physics, so that bodies meet replicas where they are drawn. */
export function beginFrame(net: Net): void {
  for (const { sync } of net.lobbies.joined) sync.applyReplicas();
}

/** The second half. It comes after physics and the game's own update, so that no pose is sent a frame late. */
export function endFrame(net: Net): void {
  for (const { sync } of net.lobbies.joined) sync.sampleOwned();
}
