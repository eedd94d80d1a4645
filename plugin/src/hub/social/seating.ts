import { describeError } from '../../core/errors.js';
import type { SharedTable } from '../cluster.js';
import type { Hub } from '../hub.js';
import type { LobbyAuthority } from '../lobby-authority.js';
import type { LobbyPlan } from '../lobby-registry.js';
import type { Adverts } from './adverts.js';
import { onSweep } from './limits.js';
import { seatHeldFor } from './reservations.js';
import type { TicketDesk } from './ticket-desk.js';
import { CLAIM_MS, placementTable, ticketTable, type Placement, type TicketRow } from './ticket-rows.js';

/** Asks a process to seat tickets: in one of its lobbies, or else in a new one. */
export interface Proposal {
  readonly keys: readonly string[];
  readonly code?: string;
  /** From a draining process, which holds the first ticket but makes no lobbies. */
  readonly founding?: Founding;
}

interface Founding {
  readonly founder: { id: string } & LobbyAuthority['founder'];
  readonly plan: LobbyPlan;
}

const TOPIC = 'match-proposal';

/** Turns proposals into reserved seats, all or none, and tells the tickets' processes through the placements. */
export class Seating {
  private readonly rows: SharedTable<TicketRow>;
  private readonly placements: SharedTable<Placement>;
  /** By ticket key. */
  private readonly ends = new Map<string, number>();
  /** By code and member id: the ticket whose party waits for that member to enter. */
  private readonly leaders = new Map<string, string>();

  constructor(
    private readonly hub: Hub,
    private readonly adverts: Adverts,
    private readonly desk: TicketDesk,
  ) {
    this.rows = ticketTable(hub.cluster);
    this.placements = placementTable(hub.cluster);
    hub.cluster.on<Proposal>(TOPIC, (proposal) => this.consider(proposal));
    hub.on('lobbychange', ({ state: { code } }, change) => {
      const leader = change?.type === 'join' ? code + change.member.id : '';
      const key = this.leaders.get(leader);
      if (key && this.leaders.delete(leader)) this.placements.write(key, { code, entered: true });
    });
    onSweep(hub, (now) => {
      for (const [key, endsAt] of this.ends)
        if (endsAt <= now && this.ends.delete(key)) this.placements.write(key, null);
      for (const [leader, key] of this.leaders) if (!this.ends.has(key)) this.leaders.delete(leader);
    });
  }

  propose(address: string, proposal: Proposal): void {
    this.hub.cluster.send(TOPIC, proposal, address);
  }

  private consider(proposal: Proposal): void {
    const { keys, code } = proposal;
    const rows = keys.flatMap((key) =>
      this.placements.find(key).length > 0 ? [] : (this.rows.find(key)[0]?.[1] ?? []),
    );
    if (rows.length < keys.length) return;
    const members = rows.flatMap((row) => row.members);
    const lobby = code ? this.vacantLobby(code, members) : this.newLobby(proposal);
    if (!lobby) return;
    const expiresAt = this.hub.clock.now() + CLAIM_MS;
    for (const { id } of members) lobby.setPass(id, { expiresAt, holdsSeat: true });
    for (const { key, members } of rows) {
      if (members.length > 1) this.leaders.set(lobby.state.code + members[0]!.id, key);
      this.ends.set(key, expiresAt);
      this.placements.write(key, { code: lobby.state.code, entered: false });
    }
  }

  private vacantLobby(code: string, members: TicketRow['members']): LobbyAuthority | undefined {
    const lobby = this.hub.lobbies.local.get(code);
    if (!lobby || !this.adverts.isOffered(lobby.info)) return undefined;
    const { joinable, password, bans } = lobby.state.settings;
    const isBarred = members.some(({ id, playerId }) => lobby.seats.has(id) || bans.includes(playerId));
    const needed = members.filter(({ id }) => !seatHeldFor(lobby, id)).length;
    return joinable && !password && !isBarred && lobby.freeSeats >= needed ? lobby : undefined;
  }

  private newLobby({ keys, founding = this.foundingOf(keys[0]!) }: Proposal): LobbyAuthority | undefined {
    const { cluster, lobbies, runtime } = this.hub;
    if (!founding) return undefined;
    if (cluster.draining) {
      const successor = cluster.homeOf(keys[0]!);
      // Only the ticket's own process passes a proposal on, so two that drain cannot bounce it between them.
      if (successor !== cluster.address && this.desk.tickets.has(keys[0]!)) this.propose(successor, { keys, founding });
      return undefined;
    }
    try {
      return lobbies.create(founding.founder, founding.plan);
    } catch (error) {
      runtime.log('debug', `A match got no lobby, and its tickets wait on: ${describeError(error)}`);
      return undefined;
    }
  }

  private foundingOf(key: string): Founding | undefined {
    const ticket = this.desk.tickets.get(key);
    if (!ticket) return undefined;
    const { id, game, version, origin } = ticket.session;
    return { founder: { id, game, version, origin }, plan: ticket.plan };
  }
}
