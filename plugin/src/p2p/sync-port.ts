import type { Emitter } from '../core/emitter.js';
import type { Runtime } from '../core/runtime.js';

/** One stay of a member in a lobby. A rejoin or a reload is a new peer with the same `id`. */
export interface PeerRef {
  readonly id: string;
  /** A small number from 1 that the lobby never gives out again. Every member sees the same one. */
  readonly slot: number;
}

export interface PeerQuality {
  /** False while unreliable packets to this peer are dropped. Reliable ones wait. */
  readonly reachable: boolean;
  /** Smoothed round trip; 0 until measured. */
  readonly pingMs: number;
  /** Bytes that the first hop has accepted but not yet put on the wire. */
  readonly bufferedBytes: number;
}

export interface SyncPortEvents {
  peeradd: [peer: PeerRef];
  /** The peer's page is gone for good. When the owner goes, `ownerchange` comes first. */
  peerremove: [peer: PeerRef];
  /** The lobby has a new owner, or its owner has a new slot. An owner that is only unreachable stays a peer. */
  ownerchange: [];
  /** This member is about to leave: the last chance to send reliable data. */
  leaving: [];
  close: [];
}

/**
 * What transform sync sees of a lobby. Topology, routes and resends lie below it: any peer can be sent to.
 * Members learn of a new peer or owner at slightly different times, so data may mention a slot or a term
 * that this member has not heard of yet. Data never comes *from* an unknown peer.
 */
export interface SyncPort extends Pick<Emitter<SyncPortEvents>, 'on'> {
  readonly runtime: Runtime;
  /** False in a connectionless lobby, where there are no peers and nothing can be sent. */
  readonly carriesPackets: boolean;
  readonly self: PeerRef;
  /** Everyone else, by slot. */
  readonly peers: ReadonlyMap<number, PeerRef>;
  /** The lobby's owner, who may be `self`. While its page reloads it is not in `peers`. */
  readonly owner: PeerRef;
  /** Rises, not always by one, with each change of the lobby's owner. */
  readonly term: number;
  /**
   * Copies `bytes` and sends them when the running code is done. Reliable data (up to 1 MiB) arrives once
   * and in order, on a stream of its own. Unreliable data (up to 1,200 bytes) may be lost, doubled or reordered.
   */
  send(slot: number, bytes: Uint8Array, reliable: boolean): void;
  quality(slot: number): PeerQuality;
  /** Set by sync. `bytes` is valid during the call only. A thrown error drops the data and is logged. */
  ondata: ((from: PeerRef, bytes: Uint8Array, reliable: boolean) => void) | null;
}
