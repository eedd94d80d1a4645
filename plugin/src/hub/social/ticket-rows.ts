import type { Cluster, SharedTable } from '../cluster.js';
import type { TicketProperty } from '../../protocol/social.js';

/** A ticket that may be matched now. The process that holds the ticket writes it. */
export interface TicketRow {
  readonly key: string;
  /** The address of that process. */
  readonly hub: string;
  readonly queue: string;
  readonly players: number;
  readonly minPlayers: number;
  readonly fillMs: number;
  /** Milliseconds since 1970. */
  readonly issuedAt: number;
  /** The issuer first, then the rest of the party. */
  readonly members: readonly { readonly id: string; readonly playerId: string }[];
  /** In order of name. */
  readonly properties: readonly (TicketProperty & { readonly name: string })[];
}

/** The seats that a ticket has been given. The process that runs the lobby writes it. */
export interface Placement {
  readonly code: string;
  /** True once the issuer is in the lobby. Only then does the party follow, so a late cancel cannot split it. */
  readonly entered: boolean;
}

/** How long a matched player's seat is held. */
export const CLAIM_MS = 20_000;

/** Both are by ticket key. */
export const ticketTable = (cluster: Cluster): SharedTable<TicketRow> => cluster.table('tickets');
export const placementTable = (cluster: Cluster): SharedTable<Placement> => cluster.table('placements');
