import type { Clock } from '../core/clock.js';
import type { Random } from '../core/random.js';
import type { Runtime } from '../core/runtime.js';
import type { DeviceStorage } from '../core/storage.js';
import type { LobbyState } from './lobby-state.js';

/**
 * Whether packets may pass through a third machine. `allow` prefers a direct link, `never` accepts nothing
 * else, and `force` always relays, so that no player learns another's address.
 */
export type RelayPolicy = 'allow' | 'never' | 'force';

/** Carries whole messages to one other end, on a reliable ordered lane and an unreliable one. */
export interface Link {
  /**
   * Never throws, and may keep `bytes`, which the caller does not change again. A link with one lane sends
   * everything reliably. A message to a hub is at most 1.25 MiB, one from a hub 4 MiB, and any other 32 KiB.
   */
  send(bytes: Uint8Array, reliable: boolean): void;
  /** Delivers the reliable messages already sent if it can, then closes. This end's `onclose` is not called. */
  close(): void;
  /** Bytes accepted but not yet on the wire. */
  readonly bufferedBytes?: number;
  /** True while a TURN server carries the link. */
  readonly viaTurn?: boolean;
  /** Set by Scenelink as soon as it gets the link. It may keep or change `bytes`. */
  onmessage?: (bytes: Uint8Array) => void;
  /** Set by Scenelink. Call it once if the link ends by itself. Heartbeats notice a link that only goes silent. */
  onclose?: () => void;
}

/** A STUN or TURN server, as WebRTC takes it. */
export interface IceServer {
  urls: string | string[];
  username?: string;
  credential?: string;
}

/** What a server grants a member for making direct links. It expires, so ask again for each use. */
export interface DirectAccess {
  /** Proves to the signalling server that the member holds its address. */
  readonly ticket: string;
  readonly iceServers: IceServer[];
  /** The base URL of the process that signals for this hub, when it is not the transport's own URL. */
  readonly url?: string;
}

/** Decides about calls from other members, and takes the links that result. */
export interface Callee {
  /** Asked before anything is revealed to the caller. Returns the policy for the link, or `null` to refuse. */
  admit(from: string, label: string): RelayPolicy | null;
  /** Takes an admitted link once it is open. `from` must be authenticated by the signalling, not by the caller. */
  accept(link: Link, from: string, label: string): void;
}

/** Makes direct links between members. Addresses are lower-case letters, digits and single dashes. */
export interface Switchboard {
  /** Resolves with an open link, or rejects within a bounded time. The code `unsupported` stops further tries. */
  dial(address: string, label: string, relay: RelayPolicy): Promise<Link>;
  /** Stops taking calls. */
  close(): void;
}

/** What a browser can learn about the network that it sits behind. */
export type NatType = 'endpoint-independent' | 'symmetric' | 'udp-blocked' | 'unknown';

/** Who opens a transport. */
export interface TransportContext {
  /** The address at which other members dial this page. */
  readonly address: string;
  readonly game: string;
  readonly version: string;
  readonly relay: RelayPolicy;
  /** @internal */
  readonly runtime: Runtime;
}

/** The lobby for which a client comes back, so that a transport without a server can find or become its host. */
export interface Rejoin {
  /** The latest state that the client holds. */
  state(): LobbyState;
  /** The time since the lobby's hub was last heard. */
  silentMs(): number;
}

/** One `Net`'s use of a transport. */
export interface TransportSession {
  /**
   * Opens a link to a hub. With a server, `hub` is '' for any process, or an address that the server gave out.
   * Without one, it is a lobby's code, after a '+' if this page should host it unless another does. Rejects
   * with a `NetError`.
   */
  connect(hub: string, rejoin?: Rejoin): Promise<Link>;
  /** Without a server: shows a lobby as it is now, or `null` once it is left, so that a next host can be made ready. */
  standBy?(code: string, state: LobbyState | null): void;
  /** Starts taking calls for the lobbies of one hub. Absent where a transport has no direct links. */
  openSwitchboard?(callee: Callee, access: () => Promise<DirectAccess>): Switchboard;
  /** Absent where a transport has no direct links. */
  detectNat?(access: () => Promise<DirectAccess>): Promise<NatType>;
  /** Frees all that the session still holds. */
  close(): void;
}

/** Keeps one value across a reload of the page, and tells when the page goes. */
export interface Tab {
  /** Returns what the previous page left, and removes it, so that no second `Net` or copied tab gets it. */
  take(key: string): string | null;
  leave(key: string, value: string): void;
  /** Returns a function that removes the listener. */
  onUnload(listener: () => void): () => void;
}

/** How a `Net` reaches hubs and other members. */
export interface Transport {
  readonly name: string;
  /** Names the server. A device keeps its identity and progress apart for each realm. */
  readonly realm: string;
  /** False where hubs run in players' pages, so that there are no lists, matchmaking, friends or stored records. */
  readonly hasServer: boolean;
  /** @internal Replaces the real clock, randomness, storage and tab. The test network sets it. */
  readonly environment?: { clock?: Clock; random?: Random; storage?: DeviceStorage; tab?: Tab };
  /** @internal */
  open(context: TransportContext): TransportSession;
}
