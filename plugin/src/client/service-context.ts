import type { Emitter } from '../core/emitter.js';
import type { Runtime } from '../core/runtime.js';
import type { Credentials, Welcome } from '../protocol/hub-messages.js';
import type { Transport } from '../protocol/transport.js';
import type { JoinOptions } from './lobbies.js';
import type { Lobby } from './lobby.js';
import type { NetOptions } from './options.js';

export interface ServiceEvents {
  /** The server has greeted this client: at first, and after each reconnection. Pushes may have been missed. */
  online: [];
  offline: [];
  /** The page is going. Only synchronous work is sure to happen. */
  unload: [];
}

/** What a player service (stats, friends, matchmaking) gets from its `Net`. */
export interface ServiceContext extends Pick<Emitter<ServiceEvents>, 'on'> {
  readonly runtime: Runtime;
  readonly options: NetOptions;
  /** Absent in a game that is played offline only. */
  readonly transport: Transport | undefined;
  readonly hasServer: boolean;
  readonly memberId: string;
  readonly online: boolean;
  readonly joined: readonly Lobby[];
  /**
   * Asks the server, connecting first if need be and following redirects; `args` that are an object get
   * `redirected: true` after one. Rejects with `unsupported` without a server, `server-unreachable` while it
   * is down, `timeout` after 15 s, and `closed`. After a `timeout` the request may or may not have run.
   */
  request<Result>(op: string, args?: unknown): Promise<Result>;
  /** Asks the process that runs the lobby. The hub gets `{ code, value }`. */
  requestIn<Result>(lobby: Lobby, op: string, value?: unknown): Promise<Result>;
  /** Sets the one handler for a topic. */
  onPush<Payload>(topic: string, handler: (payload: Payload) => void): void;
  /** Tells every hub, and so every lobby, the player's new name. */
  announceName(name: string): void;
  join(code: string, options?: JoinOptions): Promise<Lobby>;
}

/** What a `Net` needs from the identity service. */
export interface IdentitySource {
  /** '' until the device's storage has been read. */
  readonly playerId: string;
  /** Waits for the device's storage, and never rejects. */
  credentials(): Promise<Credentials>;
  /** Called with each greeting from a server. */
  welcomed(welcome: Welcome): void;
}
