import * as v from 'valibot';
import { NetError } from '../core/errors.js';
import { REDIRECT } from '../protocol/hub-messages.js';
import { MAX_MEMBER_DATA_BYTES } from '../protocol/limits.js';
import { departureReason, mergeData } from '../protocol/lobby-state.js';
import { byAge, listLobbies, listSchema, type DirectoryEntry } from './directory.js';
import type { Hub } from './hub.js';
import type { Arrival, LobbyAuthority } from './lobby-authority.js';
import { lobbyNotFound } from './lobby-registry.js';
import {
  counterSchema,
  lobbyStateSchema,
  maxMembersSchema,
  topologySchema,
  visibilitySchema,
} from './lobby-schemas.js';
import { codeSchema, dataSchema, labelSchema, requireSize, text } from './schemas.js';
import type { Session } from './session.js';
import { sameSecret } from './signer.js';

// The requests by which a client finds a lobby and gets a seat. Each sends the state, then replies with the code.

/** How long after its start a server takes back the lobbies of its previous run. */
const RESTORE_WINDOW_MS = 120_000;
/** How far ahead of the hub a returning member may claim that the term has gone. */
const MAX_TERM_LEAD = 2 ** 14;
/** Looking through this many lobbies counts as one more request. */
const LOBBIES_PER_REQUEST = 250;

const joinEntries = {
  password: v.optional(labelSchema),
  memberData: v.optional(dataSchema),
  connections: v.optional(v.picklist(['automatic', 'manual'])),
};

/** The options of `lobbies.create`. */
export const planSchema = v.strictObject({
  ...joinEntries,
  topology: v.optional(topologySchema),
  maxMembers: v.optional(maxMembersSchema),
  visibility: v.optional(visibilitySchema),
  joinable: v.optional(v.boolean()),
  data: v.optional(dataSchema),
});

const joinSchema = v.strictObject(joinEntries);
type JoinOptions = v.InferOutput<typeof joinSchema>;

export function serveLobbyEntry(hub: Hub): void {
  const { lobbies, cluster, limits } = hub;

  function arrivalOf(session: Session, { memberData, connections }: JoinOptions): Arrival {
    if (session.seats.size >= limits.lobbiesPerMember) {
      throw new NetError('limit-reached', `You are already in ${limits.lobbiesPerMember} lobbies. Leave one first.`);
    }
    const data = memberData && mergeData({}, memberData);
    if (data) requireSize(data, MAX_MEMBER_DATA_BYTES, "A member's data");
    return { data, manual: connections === 'manual' };
  }

  /** Paid for by the directory's size, or one client could keep a large server busy with lists. */
  function scan(session: Session): DirectoryEntry[] {
    const size = [...lobbies.directory.shards.values()].reduce((sum, rows) => sum + rows.size, 0);
    if (!session.budgets.requests.take(hub.clock.now(), Math.floor(size / LOBBIES_PER_REQUEST))) {
      throw new NetError('rate-limited', 'Too many searches for lobbies. Ask about once a second at most.');
    }
    return lobbies.entriesFor(session);
  }

  function seat(session: Session, lobby: LobbyAuthority, arrival: Arrival): string {
    lobby.admit(session, arrival);
    return lobby.state.code;
  }

  function requirePassword(session: Session, { state }: LobbyAuthority, password: string | undefined): void {
    const expected = state.settings.password;
    if (!expected) return;
    lobbies.requireGuessesLeft(session);
    if (sameSecret(lobbies.sealPassword(state.code, password) ?? '', expected)) return;
    lobbies.chargeGuess(session);
    throw new NetError(
      'wrong-password',
      `This lobby has a password, and ${password ? 'that is not it' : 'none was given'}.`,
    );
  }

  function enter(session: Session, lobby: LobbyAuthority, options: JoinOptions): string | Promise<string> {
    const arrival = arrivalOf(session, options);
    const seatNewcomer = (): string => {
      const refusal = lobby.closed || session.closed ? lobbyNotFound() : lobby.refusalOf(session);
      if (refusal) throw refusal;
      return seat(session, lobby, arrival);
    };
    if (lobby.seats.has(session.id)) return seat(session, lobby, arrival);
    if (lobby.passOf(session)) return seatNewcomer();
    requirePassword(session, lobby, options.password);
    const { settings, members } = lobby.state;
    if (settings.visibility !== 'friends' || members.some(({ playerId }) => playerId === session.playerId)) {
      return seatNewcomer();
    }
    return lobbies.isFriendOfMember(session, lobby).then((isFriend) => {
      if (isFriend) return seatNewcomer();
      throw new NetError('friends-only', "This lobby takes only its members' friends. Ask for an invitation.");
    });
  }

  hub.handle('lobby.create', v.object({ options: planSchema }), (session, { options }) => {
    const arrival = arrivalOf(session, options);
    return seat(session, lobbies.create(session, options), arrival);
  });

  hub.handle(
    'lobby.join',
    v.object({ code: codeSchema, options: joinSchema, seatedOnly: v.optional(v.boolean()) }),
    (session, { code, options, seatedOnly }) => {
      const lobby = lobbies.find(session, code);
      if (!lobby?.seats.has(session.id) && !lobby?.passOf(session)) lobbies.requireGuessesLeft(session);
      if (!lobby) return lobbies.locate(session, code);
      if (seatedOnly && !lobby.seats.has(session.id)) throw lobbyNotFound();
      return enter(session, lobby, options);
    },
  );

  hub.handle(
    'lobby.joinOrCreate',
    v.object({ name: labelSchema, options: planSchema, redirected: v.optional(v.boolean()) }),
    (session, { name, options, redirected }) => {
      const entries = scan(session).filter((entry) => entry.name === name);
      const here = entries.sort(byAge).flatMap(({ info }) => lobbies.find(session, info.code) ?? []);
      const open = here.find((lobby) => lobby.seats.has(session.id)) ?? here.find((lobby) => !lobby.refusalOf(session));
      if (open) return enter(session, open, options);
      if (!redirected) {
        cluster.requireHealthy();
        // One process makes all lobbies of a name, so that players who ask at once end up together.
        const target =
          entries.find(({ hub, info }) => hub !== cluster.address && info.joinable && info.freeSeats > 0)?.hub ??
          cluster.homeOf(JSON.stringify([session.game, session.version, name]));
        if (target !== cluster.address) throw new NetError(REDIRECT, target);
      }
      const arrival = arrivalOf(session, options);
      return seat(session, lobbies.create(session, options, name), arrival);
    },
  );

  hub.handle('lobby.list', v.object({ options: listSchema }), (session, { options }) => {
    cluster.requireHealthy();
    return listLobbies(scan(session), options);
  });

  const isRestoring = (): boolean => !hub.fixedCode && hub.uptimeMs < RESTORE_WINDOW_MS;

  hub.handle(
    'lobby.restore',
    v.object({ state: lobbyStateSchema, charter: text(256) }),
    (session, { state, charter }) => {
      const isFree = lobbies.directory.find(state.code).length === 0;
      if (!isRestoring() || !isFree || !lobbies.honoursCharter(session, state, charter)) throw lobbyNotFound();
      lobbies.open(state, session);
    },
  );

  // Replies with `null` once the seat is taken up, with the reason if it is lost, or with 'unknown' if the
  // lobby may yet be restored.
  hub.handle(
    'lobby.resume',
    v.object({ code: codeSchema, term: counterSchema, boot: labelSchema }),
    (session, { code, term, boot }) => {
      const lobby = lobbies.find(session, code);
      const seat = lobby?.seats.get(session.id);
      if (!lobby || seat?.member.address !== session.address) {
        // A stranger gets the same answer whether or not the code is in use.
        const wasMember = lobby && (seat || lobby.state.departures.some(({ id }) => id === session.id));
        if (wasMember) return seat ? 'disconnected' : departureReason(lobby.state, session.id);
        return boot !== hub.boot && isRestoring() ? 'unknown' : 'disconnected';
      }
      if (seat.member.attendance === 'away') return 'disconnected';
      // The member followed another hub meanwhile, and would drop whatever carries this hub's older term.
      if (term > lobby.state.term && term < lobby.state.term + MAX_TERM_LEAD && boot !== hub.boot) {
        lobby.passOwnership(lobby.seats.get(lobby.state.ownerId)!.member, term);
      }
      lobby.bind(seat, session);
      hub.announceIdentity(session);
      return null;
    },
  );
}
