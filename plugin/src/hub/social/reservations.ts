import * as v from 'valibot';
import { NetError, requireArgument } from '../../core/errors.js';
import { MAX_MEMBERS } from '../../protocol/limits.js';
import type { Reservation } from '../../protocol/social.js';
import type { Hub } from '../hub.js';
import type { LobbyAuthority, Pass } from '../lobby-authority.js';
import { lobbyNotFound } from '../lobby-registry.js';
import { codeSchema } from '../schemas.js';
import type { Session } from '../session.js';
import type { Adverts } from './adverts.js';
import { MAX_OUTSIDER_SEATS, MAX_OUTSIDER_TTL_MS, RATES, createLimiter, onSweep } from './limits.js';
import { durationSchema, playerIdSchema } from './schemas.js';

/** The seats that one call has held. They share one pass, by which they are known again. */
interface Hold {
  readonly lobby: LobbyAuthority;
  readonly holders: readonly string[];
  readonly pass: Pass;
}

const DEFAULT_TTL_MS = 30_000;

const playersSchema = v.pipe(v.array(playerIdSchema), v.minLength(1), v.maxLength(MAX_MEMBERS));
const reserveSchema = v.object({
  code: codeSchema,
  options: v.strictObject({
    playerIds: v.optional(playersSchema),
    ttlMs: v.optional(durationSchema(1), DEFAULT_TTL_MS),
  }),
});

export function seatHeldFor(lobby: LobbyAuthority, holder: string): Pass | undefined {
  const pass = lobby.passOf({ id: holder, playerId: holder });
  return pass?.holdsSeat ? pass : undefined;
}

/** Who made each reservation, by member id. */
const makers = new WeakMap<Pass, string>();

function release(lobby: LobbyAuthority, holders: readonly string[], isMeant: (pass: Pass) => boolean): void {
  for (const holder of holders) {
    const pass = seatHeldFor(lobby, holder);
    if (pass && isMeant(pass)) lobby.setPass(holder, null);
  }
}

function requireOpenToOutsider({ state }: LobbyAuthority, session: Session, seats: number, ttlMs: number): void {
  const { bans, joinable, password } = state.settings;
  requireArgument(
    seats <= MAX_OUTSIDER_SEATS && ttlMs <= MAX_OUTSIDER_TTL_MS,
    `Only the lobby's owner may reserve more than ${MAX_OUTSIDER_SEATS} seats, or for more than ${MAX_OUTSIDER_TTL_MS} ms.`,
  );
  if (bans.includes(session.playerId)) throw new NetError('banned', 'The owner has banned you from this lobby.');
  if (!joinable) throw new NetError('lobby-not-joinable', 'This lobby takes no new members for now.');
  if (password) throw new NetError('not-owner', 'Only the owner may reserve seats in a lobby that has a password.');
}

export function serveReservations(hub: Hub, adverts: Adverts): void {
  const { lobbies, clock } = hub;
  const chargeCall = createLimiter(hub, RATES.searches, 'reservations');
  /** By player id: an outsider holds one reservation at a time. */
  const outsiders = new Map<string, Hold>();
  onSweep(hub, (now) => outsiders.forEach(({ pass }, id) => pass.expiresAt <= now && outsiders.delete(id)));

  /** A stranger pays for a guess, and gets the same answer, whether or not the code is in use. */
  function refuseStranger(session: Session, code: string): Promise<never> {
    lobbies.requireGuessesLeft(session);
    return lobbies.locate(session, code);
  }

  hub.handle('match.reserve', reserveSchema, (session, { code, options: { playerIds = [session.id], ttlMs } }) => {
    chargeCall(session.id);
    const lobby = lobbies.find(session, code);
    const isMember = lobby?.seats.has(session.id);
    const isOwner = isMember && lobby?.state.ownerId === session.id;
    if (!lobby || !(isOwner || adverts.isOffered(lobby.info))) {
      if (isMember)
        throw new NetError('not-owner', 'Only the owner may reserve seats in a lobby that is not advertised.');
      return refuseStranger(session, code);
    }
    const named = [...new Set(playerIds)];
    if (!isOwner) requireOpenToOutsider(lobby, session, named.length, ttlMs);

    const earlier = isOwner ? undefined : outsiders.get(session.playerId);
    const isRenewable = (pass: Pass): boolean => !!isOwner || pass === earlier?.pass;
    const absent = named.filter(
      (id) => !lobby.state.members.some((member) => member.id === id || member.playerId === id),
    );
    const holders = absent.filter((id) => !seatHeldFor(lobby, id) || isRenewable(seatHeldFor(lobby, id)!));
    const returned = isOwner ? holders : (earlier?.holders ?? []);
    const reusable = returned.filter((id) => seatHeldFor(lobby, id) && isRenewable(seatHeldFor(lobby, id)!)).length;
    if (holders.length > lobby.freeSeats + reusable) {
      throw new NetError(
        'lobby-full',
        `The lobby has ${lobby.freeSeats} free seats, not ${holders.length}. Try another.`,
      );
    }

    if (earlier) release(earlier.lobby, earlier.holders, isRenewable);
    const pass = { expiresAt: clock.now() + ttlMs, holdsSeat: true };
    makers.set(pass, session.id);
    for (const holder of holders) lobby.setPass(holder, pass);
    if (!isOwner) outsiders.set(session.playerId, { lobby, holders, pass });
    return { code, playerIds: named, expiresAt: Math.round(clock.wallNow() + ttlMs) } satisfies Reservation;
  });

  hub.handle(
    'match.release',
    v.object({ code: codeSchema, playerIds: playersSchema }),
    async (session, { code, playerIds }) => {
      const lobby = lobbies.find(session, code);
      const isMember = lobby?.seats.has(session.id);
      const isOwner = isMember && lobby?.state.ownerId === session.id;
      if (lobby && (isMember || outsiders.get(session.playerId)?.lobby === lobby)) {
        return release(lobby, playerIds, (pass) => !!isOwner || makers.get(pass) === session.id);
      }
      await refuseStranger(session, code).catch((error: NetError) => {
        if (error.code !== lobbyNotFound().code) throw error;
      });
    },
  );
}
