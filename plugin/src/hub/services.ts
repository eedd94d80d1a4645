import type { Definitions } from '../protocol/records/definitions.js';
import type { Hub } from './hub.js';
import { parseDefinitions } from './records/definitions.js';
import { Desk } from './records/desk.js';
import { serveIdentity, type VerifyTicket } from './records/identity-requests.js';
import { serveLeaderboards } from './records/leaderboard-requests.js';
import { serveProgress } from './records/progress-requests.js';
import { keepRegister } from './records/register.js';
import { serveSaves } from './records/save-requests.js';
import type { Records } from './records/store.js';
import { installSocial } from './social/index.js';

export type { VerifiedAccount, VerifyTicket } from './records/identity-requests.js';
export type { Records } from './records/store.js';

export interface ServiceOptions {
  readonly records: Records;
  /** Without them any name goes, under default rules. */
  readonly definitions?: Definitions;
  /** Without it everyone is a guest. */
  readonly signIn?: VerifyTicket;
}

/** Makes a hub serve everything that needs a server: identity, progress, saves, friends and matchmaking. */
export function installServices(hub: Hub, { records, definitions, signIn }: ServiceOptions): void {
  const desk = new Desk(hub, records, parseDefinitions(definitions));
  const namesOf = keepRegister(desk);
  serveIdentity(desk, signIn);
  serveProgress(desk);
  serveLeaderboards(desk);
  serveSaves(desk);
  installSocial(hub, records.friendships, namesOf);
}
