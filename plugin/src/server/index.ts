export { createServer } from './create-server.js';
export { mountOnColyseus, type ColyseusServer, type MountOptions } from './mount.js';
export type { LogEntry, Server, ServerLimits, ServerOptions, Service, ServiceOptions } from './options.js';
export type { Rate } from '../core/rate-limit.js';
export type { HubLimits } from '../hub/limits.js';
export type { VerifiedAccount, VerifyTicket } from '../hub/services.js';
export type { JwtIssuer, SignInOptions } from './records/verifier.js';
