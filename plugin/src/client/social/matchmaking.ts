import { delay } from '../../core/clock.js';
import { Emitter } from '../../core/emitter.js';
import { NetError, requireArgument } from '../../core/errors.js';
import { parseCode } from '../../protocol/ids.js';
import {
  DEFAULT_TICKET_MS,
  type Advert,
  type AdvertOptions,
  type Reservation,
  type ReserveOptions,
  type SearchOptions,
  type Summons,
  type TicketTerms,
} from '../../protocol/social.js';
import type { JoinOptions } from '../lobbies.js';
import { needsServer, type Lobby } from '../lobby.js';
import type { ServiceContext } from '../service-context.js';
import { askIn } from './ask.js';

/** What `net.matchmaking` emits. */
export interface MatchmakingEvents {
  /**
   * A ticket has brought this member into a lobby: its own, or that of its party's owner. A member follows its
   * party only while the game listens to this.
   */
  match: [lobby: Lobby];
}

/** A ticket. */
export interface TicketOptions extends TicketTerms {
  /** A lobby that this member owns. All its members get seats in the same match. */
  party?: Lobby;
}

const RETRY_MS = 1000;
const OPEN_BOUNDS = { min: -Infinity, max: Infinity, maxRange: Infinity };

/** An infinite bound is a fair way to say that there is none, but no message can hold it. */
function dropOpenBounds(named: unknown): unknown {
  const rebuild = (value: unknown, change: (key: string, item: unknown) => unknown): unknown =>
    value && Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value) === null
      ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, change(key, item)]))
      : value;
  return rebuild(named, (_, bounds) =>
    rebuild(bounds, (key, bound) => (bound === OPEN_BOUNDS[key as 'min'] ? undefined : bound)),
  );
}

/** Adverts, searches, reservations and tickets. */
export class Matchmaking extends Emitter<MatchmakingEvents> {
  private serial = 0;
  /** By serial: how to cancel each waiting ticket. There are two only until the server has taken the newer. */
  private readonly tickets = new Map<number, () => Promise<unknown>>();
  private followed?: string;

  /** @internal */
  constructor(private readonly context: ServiceContext) {
    super(context.runtime.report);
    context.onPush<Summons>('match', ({ ticket, code }) => {
      // Without this consent, the owner of any lobby could lead its members anywhere.
      if (ticket === this.followed || !this.hasListeners('match')) return;
      this.followed = ticket;
      this.enter(code).catch(context.runtime.report);
    });
  }

  /** Offers a `public` or `invisible` lobby to searches and tickets, in place of its last advert. Owner only. */
  async advertise(lobby: Lobby, options: AdvertOptions): Promise<void> {
    await askIn(this.context, lobby, 'match.advertise', options);
  }

  /** Takes a lobby's advert down. Owner only. */
  async withdraw(lobby: Lobby): Promise<void> {
    await askIn(this.context, lobby, 'match.withdraw');
  }

  /** The adverts that fit, oldest lobby first. */
  search(options: SearchOptions): Promise<Advert[]> {
    return this.query('match.search', options);
  }

  /** Joins the first advertised lobby that fits and takes this player, or resolves with `null` if none does. */
  async searchAndJoin(options: SearchOptions, joinOptions?: JoinOptions): Promise<Lobby | null> {
    const tried = this.context.joined.map(({ code }) => code);
    for (;;) {
      const code = await this.query<string | null>('match.pick', options, tried);
      if (!code) return null;
      tried.push(code);
      try {
        return await this.context.join(code, joinOptions);
      } catch (error) {
        if (!/^(lobby-|banned|friends-only|wrong-password)/.test((error as NetError).code)) throw error;
      }
    }
  }

  /** Holds seats, for all the players or none: in an advertised lobby, or in one that this member owns. */
  async reserve(lobby: { readonly code: string } | string, options: ReserveOptions = {}): Promise<Reservation> {
    const { code = parseCode(String(lobby)) } = Object(lobby) as Partial<Advert>;
    return this.context.request('match.reserve', { code, options });
  }

  /** Takes a reserved seat. Once the reservation has lapsed, this is an ordinary join. */
  async claim(reservation: Reservation, options?: JoinOptions): Promise<Lobby> {
    if (!this.context.hasServer) throw needsServer('A reservation');
    requireArgument(reservation?.code, 'Pass what reserve() gave.');
    return this.context.join(reservation.code, options);
  }

  /** Frees the unclaimed seats of a reservation that this member made. */
  async release(reservation: Reservation): Promise<void> {
    await this.context.request('match.release', reservation);
  }

  /**
   * Issues a ticket, in place of any earlier one, and resolves with the match's lobby once this member is in it.
   * Rejects with `ticket-expired`, `ticket-cancelled` or `party-changed`.
   */
  findMatch(options: TicketOptions): Promise<Lobby> {
    const { context, tickets } = this;
    const { clock } = context.runtime;
    const serial = ++this.serial;
    const issuedAt = clock.now();
    const { party, ...given } = { ...options };
    const terms = { ...given, properties: dropOpenBounds(given.properties) };
    const send = (op: string, value: unknown): Promise<string | null> =>
      party ? askIn(context, party, op, value) : context.request(op, { value });
    return new Promise<string>((resolve, reject) => {
      const poll = async (): Promise<void> => {
        while (tickets.has(serial)) {
          const waitedMs = clock.now() - issuedAt;
          const code = await send('match.ticket', { serial, waitedMs, terms }).catch((error: NetError) => {
            const mayHeal = /timeout|unreachable|unavailable|draining|server-lost/.test(error.code);
            if (!mayHeal || clock.now() - issuedAt > (terms.timeoutMs ?? DEFAULT_TICKET_MS)) throw error;
            return delay(clock, RETRY_MS);
          });
          // Only now, so that terms which are refused leave the earlier ticket in its place.
          void this.cancelBefore(serial);
          if (code) return resolve(code);
        }
      };
      tickets.set(serial, () => {
        reject(new NetError('ticket-cancelled', 'The ticket was cancelled, or replaced by a newer one.'));
        return send('match.cancel', serial);
      });
      poll().catch(reject);
    })
      .finally(() => tickets.delete(serial))
      .then((code) => this.enter(code));
  }

  /** Cancels the waiting ticket, if there is one. Its `findMatch` rejects at once, even while offline. */
  async cancel(): Promise<void> {
    await this.cancelBefore(Infinity);
  }

  private cancelBefore(limit: number): Promise<unknown> {
    // A ticket that the server cannot be told of lapses by itself, as nobody asks after it.
    return Promise.allSettled(
      [...this.tickets].map(([serial, abandon]) => serial < limit && this.tickets.delete(serial) && abandon()),
    );
  }

  private query<Result>(op: string, options: SearchOptions, tried?: string[]): Promise<Result> {
    return this.context.request(op, { options: { ...options, ranges: dropOpenBounds(options?.ranges) }, tried });
  }

  private async enter(code: string): Promise<Lobby> {
    const lobby = await this.context.join(code);
    this.emit('match', lobby);
    return lobby;
  }
}
