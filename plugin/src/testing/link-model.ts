import { requireArgument } from '../core/errors.js';
import { seededFractions } from './seeded-random.js';

/** The conditions on every path, one way. */
export interface LinkProfile {
  /** 10 by default. */
  latencyMs?: number;
  /** Each packet takes up to this much more or less. */
  jitterMs?: number;
  /** The share of packets that is lost, from 0 to 1. */
  loss?: number;
  /** Above 0, loss comes in outages of this mean length. */
  burstMs?: number;
  /** The share of unreliable packets that arrives twice. */
  duplicates?: number;
}

/** One packet, as encoded for the wire. */
export interface WirePacket {
  /** A member id, or `'server'`. */
  readonly from: string;
  readonly to: string;
  readonly bytes: Uint8Array;
  readonly reliable: boolean;
  readonly now: number;
}

/** Returns the packet's delay in milliseconds, or `null` to lose it. */
export type LinkFunction = (packet: WirePacket) => number | null;

export interface LinkModel {
  readonly delayOf: LinkFunction;
  isDoubled(): boolean;
}

export function createLinkModel(link: LinkProfile | LinkFunction, seed: number): LinkModel {
  if (typeof link === 'function') return { delayOf: link, isDoubled: () => false };
  const { latencyMs = 10, jitterMs = 0, loss = 0, burstMs = 0, duplicates = 0 } = link;
  const isSound = [latencyMs, jitterMs, loss, burstMs, duplicates].every(
    (value) => Number.isFinite(value) && value >= 0,
  );
  requireArgument(
    isSound && loss <= 1 && duplicates <= 1,
    "A link's figures are numbers from 0, and its shares at most 1.",
  );
  const random = seededFractions(seed, 'link');
  const exponential = (mean: number): number => -mean * Math.log(1 - random());
  const outages = new Map<string, { start: number; end: number }>();

  function isLost({ from, to, now }: WirePacket): boolean {
    if (burstMs === 0 || loss === 0 || loss === 1) return random() < loss;
    const path = `${from}>${to}`;
    const outage = outages.get(path) ?? { start: now, end: now };
    outages.set(path, outage);
    while (outage.end <= now) {
      outage.start = outage.end + exponential((burstMs * (1 - loss)) / loss);
      outage.end = outage.start + exponential(burstMs);
    }
    return now >= outage.start;
  }

  return {
    delayOf: (packet) => (isLost(packet) ? null : latencyMs + (2 * random() - 1) * jitterMs),
    isDoubled: () => duplicates > 0 && random() < duplicates,
  };
}
