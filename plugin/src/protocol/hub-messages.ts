import { ByteWriter } from '../core/bytes.js';
import { encodeValue, type Json } from '../core/values.js';
import type { LobbyChange, LobbyCloseReason, LobbyData, LobbyState, Topology, Visibility } from './lobby-state.js';
import type { RelayPolicy } from './transport.js';

// The first byte of every message between a client and a hub.
export const HEARTBEAT = 0;
/** `[id, op, args, lowest id still awaited]` */
export const REQUEST = 1;
/** `[id, result]` */
export const REPLY = 2;
/** `[id, code, message]` */
export const FAILURE = 3;
/** `[topic, payload]` */
export const PUSH = 4;
/** Lobby handle, slot, datagram. The slot is the receiver's on the way in, and the sender's on the way out. */
export const RELAY_RELIABLE = 5;
export const RELAY_UNRELIABLE = 6;

/** A failure with this code holds, as its message, the address of the hub to ask instead. */
export const REDIRECT = 'redirect';

export const HEARTBEAT_FRAME = /* @__PURE__ */ Uint8Array.of(HEARTBEAT);

export function encodeFrame(type: number, body: unknown[]): Uint8Array {
  const encoded = encodeValue(body);
  const frame = new Uint8Array(encoded.length + 1);
  frame[0] = type;
  frame.set(encoded, 1);
  return frame;
}

const relayWriter = /* @__PURE__ */ new ByteWriter();

export function encodeRelay(handle: number, slot: number, datagram: Uint8Array, reliable: boolean): Uint8Array {
  const type = reliable ? RELAY_RELIABLE : RELAY_UNRELIABLE;
  return relayWriter.byte(type).varint(handle).varint(slot).bytes(datagram).take();
}

/** What a player shows to be recognised. */
export interface Credentials {
  /** The device's secret, from which a guest's id follows. */
  deviceKey: string;
  /** What a server last signed for this player. It outranks the device key. */
  token?: string;
  name: string;
}

/** The arguments of `hello`, the first request on every link. */
export interface Hello extends Credentials {
  protocol: number;
  game: string;
  version: string;
  tabKey: string;
  /** Differs for each page load. */
  instance: string;
  /** Counts the tab's page loads. */
  load?: number;
  relay: RelayPolicy;
  serverKey?: string;
}

export interface Welcome {
  playerId: string;
  token: string;
  /** This hub's address among several, or ''. */
  hub: string;
  /** Differs for each run of a hub. */
  boot: string;
  seatMs: number;
}

export interface LobbyPushes {
  /** Starts or restarts a member's copy. `handle` names the lobby in relayed packets. */
  'lobby.state': { state: LobbyState; handle: number };
  'lobby.change': { code: string; change: LobbyChange };
  'lobby.close': { code: string; reason: LobbyCloseReason };
  /** Lets the owner bring the lobby back after a restart of the server. */
  'lobby.charter': { code: string; charter: string };
}

/** Compares one key of a lobby's data with a value. `nearest` sorts by distance from a number, and excludes nothing. */
export interface LobbyFilter {
  key: string;
  op: '=' | '!=' | '<' | '<=' | '>' | '>=' | 'nearest';
  value: Json;
}

/** Which lobbies to list. */
export interface ListOptions {
  filters?: readonly LobbyFilter[];
  /** Only joinable lobbies with at least this many free seats. */
  freeSeats?: number;
  /** How many to skip. */
  offset?: number;
  /** 50 by default, and 100 at most. */
  limit?: number;
}

/** A lobby as seen from outside. */
export interface LobbyInfo {
  readonly id: string;
  readonly code: string;
  readonly topology: Topology;
  readonly visibility: Visibility;
  readonly memberCount: number;
  readonly maxMembers: number;
  /** Seats that are neither taken nor reserved. */
  readonly freeSeats: number;
  readonly joinable: boolean;
  readonly hasPassword: boolean;
  readonly data: LobbyData;
}
