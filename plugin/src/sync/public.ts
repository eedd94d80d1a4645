export type { Entity, EntityEvents } from './entity.js';
export type { Kind, KindEvents } from './kind.js';
export type {
  AdoptOptions,
  DespawnReason,
  Field,
  KindOptions,
  Pose,
  Pose2D,
  Pose3D,
  Prediction,
  Schema,
  Space,
  SpawnOptions,
  StateOf,
  SyncMemberStats,
  SyncOptions,
  SyncStats,
  ValuesOf,
} from './types.js';
export type { Sync, SyncEvents, SyncView } from './view.js';
