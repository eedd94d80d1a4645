import type { CreateOptions, LobbyData, Topology } from 'scenelink';
import { MAX_SEATS } from './arena.js';

/** What a lobby's data says of its match. */
export type Settings = {
  mode: 'arena';
  title: string;
  /** Bots join until there are this many. */
  ships: number;
  rounds: number;
  /** Starts with no ready-up. */
  instant: boolean;
};

export const QUICK_MATCH: CreateOptions = {
  maxMembers: MAX_SEATS,
  data: { mode: 'arena', title: 'Quick match', ships: 5, rounds: 3, instant: true } satisfies Settings,
};

export const TOPOLOGY_NAMES: Record<Topology, string> = {
  'star-ownership-transition': 'Star',
  'fcm-ownership-transition': 'Mesh',
  star: 'Star, ends with host',
  fcm: 'Mesh, ends with host',
  connectionless: 'No links',
};

/** Another player wrote the data, so nothing in it is taken on trust. */
export function readSettings({ title, ships, rounds, instant }: LobbyData): Settings {
  const count = (value: unknown, max: number): number => Math.max(1, Math.min(max, Math.round(Number(value)) || 1));
  return {
    mode: 'arena',
    title: typeof title === 'string' ? title.slice(0, 80) : 'Untitled',
    ships: count(ships, MAX_SEATS),
    rounds: count(rounds, 9),
    instant: instant === true,
  };
}
