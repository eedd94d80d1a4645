export type { DeviceStorage } from '../../core/storage.js';
export type {
  AchievementDefinition,
  Definitions,
  LeaderboardDefinition,
  StatDefinition,
} from '../../protocol/records/definitions.js';
export type { LeaderboardEntry, SubmitResult } from '../../protocol/records/messages.js';
export type { Achievement, Achievements, AchievementsEvents } from './achievements.js';
export type { Identity, IdentityEvents } from './identity.js';
export type { Leaderboards, LeaderboardsEvents, SubmitOptions } from './leaderboards.js';
export type { ProgressProvider } from './provider.js';
export type { SaveInfo, Saves, SavesEvents, SaveVersion } from './saves.js';
export type { Stats, StatsEvents } from './stats.js';
