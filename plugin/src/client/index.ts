export { NetError } from '../core/errors.js';
export { createNet } from './net.js';

export type { Emitter } from '../core/emitter.js';
export type { LogLevel } from '../core/runtime.js';
export type { Json, Value } from '../core/values.js';
export type {
  Connection,
  ConnectionCloseReason,
  ConnectionsEvents,
  Connections,
  ConnectionState,
} from '../p2p/connections.js';
export type { Packet } from '../p2p/inbox.js';
export type { DeliveryOptions, Reliability } from '../p2p/outbox.js';
export type {
  P2P,
  P2PEvents,
  PacketProgress,
  QueueDirection,
  QueueInfo,
  QueueLimits,
  SendOptions,
} from '../p2p/p2p.js';
export type { RequestOptions, Topic, TopicEvents } from '../p2p/topics.js';
export type { ListOptions, LobbyFilter, LobbyInfo } from '../protocol/hub-messages.js';
export type {
  LeaveReason,
  LobbyCloseReason,
  LobbyData,
  LobbyMessage,
  Topology,
  Visibility,
} from '../protocol/lobby-state.js';
export type { IceServer, NatType, RelayPolicy, Transport } from '../protocol/transport.js';
export type * from '../sync/public.js';
export type { CreateOptions, JoinOptions, Lobbies, LobbiesEvents } from './lobbies.js';
export type { DataPatch, Lobby, LobbyEvents, Member } from './lobby.js';
export type { Net, NetEvents } from './net.js';
export type { NetOptions } from './options.js';
export type * from './services/public.js';
export type * from './social/public.js';
