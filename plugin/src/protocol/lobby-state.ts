import { encodeValue, type Json, type Value } from '../core/values.js';
import { MAX_HISTORY_BYTES, MAX_HISTORY_MESSAGES } from './limits.js';
import type { RelayPolicy } from './transport.js';

export const TOPOLOGIES = [
  'star',
  'star-ownership-transition',
  'fcm',
  'fcm-ownership-transition',
  'connectionless',
] as const;

/**
 * Who talks to whom, and whether the lobby outlives its owner.
 * @useDeclaredType
 */
export type Topology = (typeof TOPOLOGIES)[number];

export const VISIBILITIES = ['public', 'private', 'friends', 'invisible'] as const;

/**
 * `public` is listed. `private` is not, and takes whoever has the code. `friends` takes only members' friends
 * and invited players. `invisible` is listed, but is not shown to friends.
 * @useDeclaredType
 */
export type Visibility = (typeof VISIBILITIES)[number];

export const LEAVE_REASONS = ['left', 'disconnected', 'kicked', 'banned'] as const;

/**
 * Why a member is no longer in a lobby.
 * @useDeclaredType
 */
export type LeaveReason = (typeof LEAVE_REASONS)[number];

/** Why a lobby ended for this member. */
export type LobbyCloseReason = LeaveReason | 'owner-left' | 'server-lost';

/** The data of a lobby or a member. */
export type LobbyData = Readonly<Record<string, Json>>;

/** `silent` members may come back as they were. An `away` member's page is gone, and may be reloading. */
export type Attendance = 'online' | 'silent' | 'away';

export interface MemberState {
  readonly id: string;
  /** Names one stay in the lobby. A reload gets a new one, and none is given out twice. */
  readonly slot: number;
  readonly address: string;
  readonly relay: RelayPolicy;
  /** A manual member connects only to its `exceptions`, any other member to all but them. */
  readonly manual: boolean;
  exceptions: readonly string[];
  playerId: string;
  name: string;
  data: LobbyData;
  attendance: Attendance;
}

/** A message to a whole lobby. */
export interface LobbyMessage {
  /** Counts the lobby's messages from 1. */
  readonly serial: number;
  /** The sender's member id. */
  readonly from: string;
  /** The sender's name at the time. */
  readonly name: string;
  /** Milliseconds since 1970, on the hub's clock. */
  readonly sentAt: number;
  readonly data: Value;
}

export interface LobbySettings {
  maxMembers: number;
  visibility: Visibility;
  joinable: boolean;
  /** A keyed digest, never the password itself. */
  password: string | null;
  /** Player ids. */
  bans: readonly string[];
}

export interface Departure {
  readonly id: string;
  readonly reason: LeaveReason;
}

/** All of a lobby. Every member holds a copy, from which another hub can carry on. */
export interface LobbyState {
  readonly code: string;
  /** The name under which `joinOrCreate` finds the lobby. */
  readonly name: string | null;
  readonly topology: Topology;
  settings: LobbySettings;
  data: LobbyData;
  /** What the owner last published. */
  blob: Value;
  ownerId: string;
  term: number;
  lastSlot: number;
  /** In order of slot. */
  members: MemberState[];
  messages: readonly LobbyMessage[];
  /** The latest ones, so that a member who was cut off meanwhile learns the true reasons. */
  departures: readonly Departure[];
}

export type MemberPatch = Partial<Pick<MemberState, 'exceptions' | 'playerId' | 'name' | 'attendance'>>;

export type LobbyChange =
  | { type: 'join'; member: MemberState }
  | { type: 'leave'; id: string; reason: LeaveReason }
  | { type: 'member'; id: string; patch: MemberPatch }
  /** Two members withdraw their consent to each other at once. */
  | { type: 'part'; id: string; otherId: string }
  | { type: 'memberData'; id: string; patch: LobbyData }
  | { type: 'data'; patch: LobbyData }
  | { type: 'settings'; patch: Partial<LobbySettings> }
  | { type: 'blob'; blob: Value }
  | { type: 'owner'; id: string; term: number }
  | { type: 'message'; message: LobbyMessage };

export const MAX_DEPARTURES = 64;

export const isStar = (topology: Topology): boolean => topology.startsWith('star');
export const outlivesOwner = (topology: Topology): boolean => topology !== 'star' && topology !== 'fcm';

export const findMember = (state: LobbyState, id: string): MemberState | undefined =>
  state.members.find((member) => member.id === id);

export const consents = (member: MemberState, otherId: string): boolean =>
  member.manual === member.exceptions.includes(otherId);

/** The member's exceptions once it has given or withdrawn its consent to another. */
export function withConsent(member: MemberState, otherId: string, given: boolean): string[] {
  const others = member.exceptions.filter((id) => id !== otherId);
  return given === member.manual ? [...others, otherId] : others;
}

/** Who may take the lobby over, first choice first. */
export const successors = (state: LobbyState): MemberState[] =>
  state.members.filter((member) => member.attendance === 'online' && member.id !== state.ownerId);

/** A patch merges, and its `null`s delete. */
export function mergeData(data: LobbyData, patch: LobbyData): LobbyData {
  return Object.fromEntries(Object.entries({ ...data, ...patch }).filter(([, value]) => value !== null));
}

const messageSizes = new WeakMap<LobbyMessage, number>();

function trimHistory(messages: LobbyMessage[]): LobbyMessage[] {
  let bytes = 0;
  const lastDropped = messages.findLastIndex((message) => {
    if (!messageSizes.has(message)) messageSizes.set(message, encodeValue(message.data).length);
    return (bytes += messageSizes.get(message)!) > MAX_HISTORY_BYTES;
  });
  return messages.slice(lastDropped + 1).slice(-MAX_HISTORY_MESSAGES);
}

/** The hub and every member apply the same changes in the same order. */
export function applyChange(state: LobbyState, change: LobbyChange): void {
  const member = 'id' in change ? findMember(state, change.id) : undefined;
  switch (change.type) {
    case 'join':
      state.members = [...state.members.filter(({ id }) => id !== change.member.id), change.member];
      state.lastSlot = Math.max(state.lastSlot, change.member.slot);
      break;
    case 'leave':
      state.members = state.members.filter((other) => other !== member);
      for (const other of state.members) other.exceptions = other.exceptions.filter((id) => id !== change.id);
      state.departures = [...state.departures, { id: change.id, reason: change.reason }].slice(-MAX_DEPARTURES);
      break;
    case 'member':
      if (member) Object.assign(member, change.patch);
      break;
    case 'part': {
      const other = findMember(state, change.otherId);
      if (member) member.exceptions = withConsent(member, change.otherId, false);
      if (other) other.exceptions = withConsent(other, change.id, false);
      break;
    }
    case 'memberData':
      if (member) member.data = mergeData(member.data, change.patch);
      break;
    case 'data':
      state.data = mergeData(state.data, change.patch);
      break;
    case 'settings':
      state.settings = { ...state.settings, ...change.patch };
      break;
    case 'blob':
      state.blob = change.blob;
      break;
    case 'owner':
      state.ownerId = change.id;
      state.term = change.term;
      break;
    case 'message':
      state.messages = trimHistory([...state.messages, change.message]);
  }
}

export const departureReason = (state: LobbyState, id: string): LeaveReason =>
  state.departures.findLast((departure) => departure.id === id)?.reason ?? 'disconnected';
