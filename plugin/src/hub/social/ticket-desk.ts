import * as v from 'valibot';
import { NetError, requireArgument } from '../../core/errors.js';
import { INTERRUPTED_MS, MAX_LOBBY_DATA_BYTES, MAX_MEMBERS } from '../../protocol/limits.js';
import { DEFAULT_TICKET_MS, type Summons } from '../../protocol/social.js';
import type { SharedTable } from '../cluster.js';
import type { Hub } from '../hub.js';
import type { LobbyAuthority } from '../lobby-authority.js';
import type { LobbyPlan } from '../lobby-registry.js';
import { requireSeat } from '../lobby-requests.js';
import { topologySchema, visibilitySchema } from '../lobby-schemas.js';
import { codeSchema, dataSchema, requireSize, wholeNumber } from '../schemas.js';
import type { Session } from '../session.js';
import { queueKey } from './adverts.js';
import { RATES, createLimiter, type Limiter } from './limits.js';
import { durationSchema, finiteSchema, namedSchema, queueEntries } from './schemas.js';
import { CLAIM_MS, placementTable, ticketTable, type Placement, type TicketRow } from './ticket-rows.js';

export interface Ticket {
  readonly row: TicketRow;
  readonly serial: number;
  readonly session: Session;
  readonly party: LobbyAuthority | undefined;
  readonly plan: LobbyPlan;
  readonly expiresAt: number;
  /** When the latest poll came, or was answered. */
  polledAt: number;
  answer?: (outcome: string | NetError | null) => void;
  /** The lobby's code, or why there is none. */
  outcome?: string | NetError;
  published: boolean;
}

/** Well inside a client's timeout for a request. */
const POLL_MS = 5000;
const DEFAULT_FILL_MS = 10_000;

const spreadSchema = v.optional(v.pipe(finiteSchema, v.minValue(0)));
const propertySchema = v.pipe(
  v.unknown(),
  v.transform((input) => (typeof input === 'number' ? { value: input } : input)),
  v.strictObject({
    value: finiteSchema,
    range: spreadSchema,
    widenPerSecond: spreadSchema,
    maxRange: v.optional(v.number()),
  }),
  v.check(({ range = 0, maxRange = Infinity }) => range <= maxRange, 'Expected a range that is not above maxRange'),
  // Rows travel as JSON, which has no Infinity.
  v.transform(({ maxRange = Infinity, ...rest }) => ({ ...rest, maxRange: Math.min(maxRange, Number.MAX_VALUE) })),
);

const termsSchema = v.strictObject({
  ...queueEntries,
  properties: namedSchema(propertySchema),
  players: v.optional(wholeNumber(1, MAX_MEMBERS), 2),
  minPlayers: v.optional(wholeNumber(1, MAX_MEMBERS)),
  fillMs: v.optional(durationSchema(0), DEFAULT_FILL_MS),
  timeoutMs: v.optional(durationSchema(1), DEFAULT_TICKET_MS),
  lobby: v.optional(
    v.strictObject({
      topology: v.optional(topologySchema),
      visibility: v.optional(visibilitySchema),
      data: v.optional(dataSchema),
    }),
    {},
  ),
});

const pollSchema = v.object({
  serial: wholeNumber(0),
  waitedMs: v.pipe(finiteSchema, v.minValue(0)),
  terms: termsSchema,
});
type Poll = v.InferOutput<typeof pollSchema>;

const keyOf = (session: Session, serial: number): string => `${session.address}/${serial}`;
const cancelled = (): NetError =>
  new NetError('ticket-cancelled', 'The ticket was cancelled, or replaced by a newer one.');

/**
 * The tickets of this process's clients. A client polls for its ticket with all of the terms each time, so a
 * ticket survives a lost link, a move to another process and a restart of the server.
 */
export class TicketDesk {
  /** By key. */
  readonly tickets = new Map<string, Ticket>();
  private readonly bySession = new Map<Session, Ticket>();
  private readonly rows: SharedTable<TicketRow>;
  private readonly placements: SharedTable<Placement>;
  /** By member id: the lobby to which a member's party has gone. */
  private readonly summonses = new Map<string, { summons: Summons; endsAt: number }>();
  private readonly chargeTicket: Limiter;

  constructor(private readonly hub: Hub) {
    this.rows = ticketTable(hub.cluster);
    this.placements = placementTable(hub.cluster);
    this.placements.onchange = (key) => this.readPlacement(this.tickets.get(key));
    this.chargeTicket = createLimiter(hub, RATES.tickets, 'tickets');

    hub.handle(
      'match.ticket',
      v.object({ code: v.optional(codeSchema), value: pollSchema }),
      (session, { code, value }) => {
        const known = this.tickets.get(keyOf(session, value.serial));
        if (known) return this.poll(known);
        const ticket = this.issue(session, value, code);
        const reply = this.poll(ticket);
        // The first poll is answered at once: the client gives up its earlier ticket when it hears that this one stands.
        this.answer(ticket, null);
        return reply;
      },
    );
    hub.handle('match.cancel', v.object({ value: wholeNumber(0) }), (session, { value }) => {
      const ticket = this.tickets.get(keyOf(session, value));
      // A matched ticket stays: its issuer may be on the way to the lobby, with a party to follow.
      if (ticket) this.settle(ticket, cancelled());
    });
    hub.on('sessionopen', (session) => this.summon(session.id));
    hub.on('sessionclose', (session) => this.discard(this.bySession.get(session)));
    hub.on('tick', (now) => {
      for (const ticket of this.tickets.values()) this.review(ticket, now);
      for (const [id, { endsAt }] of this.summonses) if (endsAt <= now) this.summonses.delete(id);
    });
  }

  private issue(session: Session, { serial, waitedMs, terms }: Poll, partyCode: string | undefined): Ticket {
    const { clock, cluster } = this.hub;
    const { players, minPlayers = players, fillMs } = terms;
    const party = partyCode === undefined ? undefined : requireSeat(this.hub, session, partyCode, true).lobby;
    const followers = party?.state.members.filter(({ id }) => id !== session.id) ?? [];
    const members = [session, ...followers].map(({ id, playerId }) => ({ id, playerId }));
    requireArgument(minPlayers <= players, `minPlayers is above players, which is ${players}.`);
    requireArgument(
      members.length <= players,
      `A party of ${members.length} does not fit a match of ${players} players.`,
    );
    requireSize(terms.lobby.data ?? {}, MAX_LOBBY_DATA_BYTES, "The lobby's data");
    const earlier = this.bySession.get(session);
    // A poll for a replaced ticket may have been on its way.
    if (earlier && earlier.serial > serial) throw cancelled();
    this.chargeTicket(session.id);
    this.discard(earlier);

    const row: TicketRow = {
      key: keyOf(session, serial),
      hub: cluster.address,
      queue: queueKey(session, terms),
      players,
      minPlayers,
      fillMs,
      issuedAt: clock.wallNow() - Math.min(waitedMs, terms.timeoutMs),
      members,
      properties: [...terms.properties].map(([name, property]) => ({ name, ...property })),
    };
    const plan = { ...terms.lobby, visibility: terms.lobby.visibility ?? 'private', maxMembers: players };
    const expiresAt = clock.now() + terms.timeoutMs - waitedMs;
    const ticket = { row, serial, session, party, plan, expiresAt, polledAt: clock.now(), published: false };
    this.tickets.set(row.key, ticket);
    this.bySession.set(session, ticket);
    this.readPlacement(ticket);
    return ticket;
  }

  private poll(ticket: Ticket): Promise<string | null> {
    const now = this.hub.clock.now();
    this.answer(ticket, null);
    return new Promise((resolve, reject) => {
      ticket.polledAt = now;
      ticket.answer = (outcome) => (outcome instanceof NetError ? reject(outcome) : resolve(outcome));
      if (ticket.outcome) this.answer(ticket, ticket.outcome);
      else this.review(ticket, now);
    });
  }

  private review(ticket: Ticket, now: number): void {
    const { session, party, row } = ticket;
    if (!ticket.answer && now - ticket.polledAt > CLAIM_MS) return this.discard(ticket);
    if (ticket.outcome) return;
    if (now >= ticket.expiresAt) return this.settle(ticket, this.expiry());
    if (party && !this.isWhole(party, row)) {
      const problem = 'The party gained or lost a member, or has a new owner. Issue a new ticket.';
      return this.settle(ticket, new NetError('party-changed', problem));
    }
    if (now - ticket.polledAt >= POLL_MS) this.answer(ticket, null);
    // Nobody should be matched with a player who cannot come.
    const isAsked = !!ticket.answer || now - ticket.polledAt < INTERRUPTED_MS;
    const isHeard = !!session.link && now - session.heardAt < INTERRUPTED_MS;
    const isPartyHeard = !party || party.state.members.every(({ attendance }) => attendance === 'online');
    this.publish(ticket, isAsked && isHeard && isPartyHeard);
  }

  /** Names the server as the cause where no match could have been made. */
  private expiry(): NetError {
    const { cluster } = this.hub;
    if (cluster.draining && cluster.homeOf('') === cluster.address) {
      return new NetError(
        'server-draining',
        'The server is shutting down and makes no new matches. Try again shortly.',
      );
    }
    return new NetError('ticket-expired', 'No match was found in time. Try again, or with wider ranges.');
  }

  private isWhole({ closed, seats, state }: LobbyAuthority, { members }: TicketRow): boolean {
    const hasSameMembers = seats.size === members.length && members.every(({ id }) => seats.has(id));
    return !closed && hasSameMembers && state.ownerId === members[0]!.id;
  }

  private readPlacement(ticket: Ticket | undefined): void {
    if (!ticket) return;
    for (const [, { code, entered }] of this.placements.find(ticket.row.key)) {
      this.settle(ticket, code);
      if (!entered || ticket.outcome !== code) continue;
      for (const { id } of ticket.row.members.slice(1)) {
        this.summonses.set(id, { summons: { ticket: ticket.row.key, code }, endsAt: this.hub.clock.now() + CLAIM_MS });
        this.summon(id);
      }
    }
  }

  private summon(memberId: string): void {
    const summons = this.summonses.get(memberId)?.summons;
    if (summons) this.hub.sessions.get(memberId)?.push('match', summons);
  }

  private publish(ticket: Ticket, published: boolean): void {
    if (ticket.published === published) return;
    ticket.published = published;
    this.rows.write(ticket.row.key, published ? ticket.row : null);
  }

  private answer(ticket: Ticket, outcome: string | NetError | null): void {
    if (!ticket.answer) return;
    ticket.answer(outcome);
    ticket.answer = undefined;
    ticket.polledAt = this.hub.clock.now();
  }

  private settle(ticket: Ticket, outcome: string | NetError): void {
    ticket.outcome ??= outcome;
    this.publish(ticket, false);
    this.answer(ticket, ticket.outcome);
  }

  private discard(ticket: Ticket | undefined): void {
    if (!ticket) return;
    this.settle(ticket, cancelled());
    this.tickets.delete(ticket.row.key);
    this.bySession.delete(ticket.session);
  }
}
