import { randomFraction } from '../core/random.js';
import type { Runtime } from '../core/runtime.js';
import type { Impairment } from '../p2p/post.js';

/** What is added to the real connection between this member and the others. */
export interface Conditions {
  /** Added to the round trip, half each way. From 0 to 1,000. */
  latencyMs: number;
  /** Each packet, either way, waits up to this much longer. From 0 to 250. */
  jitterMs: number;
  /** The share of packets lost each way, from 0 to 0.5. A reliable packet comes late instead, as when it is resent. */
  loss: number;
}

export const MAX_CONDITIONS: Readonly<Conditions> = { latencyMs: 1000, jitterMs: 250, loss: 0.5 };

/** About the least that TCP and SCTP wait before they resend. */
const RESEND_MS = 200;

/** Delays and drops packets by `conditions`, which may change at any time. */
export function createImpairment(conditions: Conditions, { clock, random }: Runtime): Impairment {
  // For each direction, the reliable packets that wait. One that is late holds up those behind it.
  const lanes: { pass: () => void; isDue: boolean }[][] = [[], []];
  return (incoming, reliable, pass) => {
    const { latencyMs, jitterMs, loss } = conditions;
    const isLost = randomFraction(random) < loss;
    if (isLost && !reliable) return;
    const delayMs = latencyMs / 2 + jitterMs * randomFraction(random) + (isLost ? RESEND_MS + latencyMs : 0);
    const lane = lanes[Number(incoming)];
    if (delayMs === 0 && !(reliable && lane.length > 0)) return pass();
    if (!reliable) return void clock.after(delayMs, pass);
    const packet = { pass, isDue: false };
    lane.push(packet);
    clock.after(delayMs, () => {
      packet.isDue = true;
      while (lane[0]?.isDue) lane.shift()!.pass();
    });
  };
}
