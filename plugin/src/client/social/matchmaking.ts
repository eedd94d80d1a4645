import { delay } from '../../core/clock.js';
import { Emitter } from '../../core/emitter.js';
import { NetError } from '../../core/errors.js';
import { parseCode } from '../../protocol/ids.js';
import {
  DEFAULT_TICKET_MS,
  type Advert,
  type AdvertOptions,
  type Reservation,
  type ReserveOptions,
  type SearchOptions,
  type TicketTerms,
} from '../../protocol/social.js';
import type { JoinOptions } from '../lobbies.js';
import type { Lobby } from '../lobby.js';
import type { ServiceContext } from '../service-context.js';
import { ask } from './ask.js';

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

/** Adverts, searches, reservations and tickets. */
export class Matchmaking extends Emitter<MatchmakingEvents> {
  private serial = 0;
  private abandon?: () => Promise<unknown>;
  private followed?: string;

  /** @internal */
  constructor(private readonly context: ServiceContext) {
    super(context.runtime.report);
    context.onPush<string>('match', (code) => {
      // Without this consent, the owner of any lobby could lead its members anywhere.
      if (code === this.followed || !this.hasListeners('match')) return;
      this.enter((this.followed = code)).catch(context.runtime.report);
    });
  }

  /** Offers a `public` or `invisible` lobby to searches and tickets, in place of its last advert. Owner only. */
  async advertise(lobby: Lobby, options: AdvertOptions): Promise<void> {
    await ask(this.context, 'match.advertise', options, lobby);
  }

  /** Takes a lobby's advert down. Owner only. */
  async withdraw(lobby: Lobby): Promise<void> {
    await ask(this.context, 'match.advertise', null, lobby);
  }

  /** The adverts that fit, oldest lobby first. */
  search(options: SearchOptions): Promise<Advert[]> {
    return ask(this.context, 'match.search', { options });
  }

  /** Joins the first advertised lobby that fits and takes this player, or resolves with `null` if none does. */
  async searchAndJoin(options: SearchOptions, joinOptions?: JoinOptions): Promise<Lobby | null> {
    const tried = this.context.joined.map(({ code }) => code);
    for (;;) {
      const code = await ask<string | null>(this.context, 'match.pick', { options, tried });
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
  reserve(lobby: { readonly code: string } | string, options: ReserveOptions = {}): Promise<Reservation> {
    const { code = parseCode(String(lobby)) } = Object(lobby) as Partial<Advert>;
    return ask(this.context, 'match.reserve', { code, options });
  }

  /** Takes a reserved seat. Once the reservation has lapsed, this is an ordinary join. */
  async claim(reservation: Reservation, options?: JoinOptions): Promise<Lobby> {
    return this.context.join(reservation?.code, options);
  }

  /** Frees the unclaimed seats of a reservation that this member made. */
  async release(reservation: Reservation): Promise<void> {
    await ask(this.context, 'match.release', reservation);
  }

  /**
   * Issues a ticket, in place of any earlier one, and resolves with the match's lobby once this member is in it.
   * Rejects with `ticket-expired`, `ticket-cancelled` or `party-changed`.
   */
  findMatch(options: TicketOptions): Promise<Lobby> {
    return new Promise<string>((resolve, reject) => {
      const { party, ...terms } = { ...options };
      void this.cancel();
      const { context, serial } = this;
      const { clock } = context.runtime;
      const issuedAt = clock.now();
      const send = (op: string, value: unknown): Promise<string | null> =>
        party ? ask(context, op, value, party) : ask(context, op, { value });
      const poll = async (): Promise<void> => {
        while (serial === this.serial) {
          const waitedMs = clock.now() - issuedAt;
          const code = await send('match.ticket', { serial, waitedMs, terms }).catch((error: NetError) => {
            const mayHeal = /timeout|unreachable|unavailable|draining|server-lost/.test(error.code);
            if (!mayHeal || clock.now() - issuedAt > (terms.timeoutMs ?? DEFAULT_TICKET_MS)) throw error;
            return delay(clock, RETRY_MS);
          });
          if (code) return resolve(code);
        }
      };
      this.abandon = () => {
        reject(new NetError('ticket-cancelled', 'The ticket was cancelled, or replaced by a newer one.'));
        return send('match.cancel', serial);
      };
      poll().catch(reject);
    }).then((code) => this.enter(code));
  }

  /** Cancels the waiting ticket, if there is one. Its `findMatch` rejects at once, even while offline. */
  async cancel(): Promise<void> {
    const { abandon } = this;
    this.serial++;
    this.abandon = undefined;
    // A ticket that nobody asks after lapses by itself.
    await abandon?.().catch(() => {});
  }

  private async enter(code: string): Promise<Lobby> {
    const lobby = await this.context.join(code);
    this.emit('match', lobby);
    return lobby;
  }
}
