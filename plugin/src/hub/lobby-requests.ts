import * as v from 'valibot';
import { NetError, requireArgument } from '../core/errors.js';
import {
  MAX_BANS,
  MAX_LOBBY_DATA_BYTES,
  MAX_LOBBY_MESSAGE_BYTES,
  MAX_LOBBY_STATE_BYTES,
  MAX_MEMBER_DATA_BYTES,
} from '../protocol/limits.js';
import { consents, mergeData, withConsent } from '../protocol/lobby-state.js';
import type { Hub } from './hub.js';
import type { LobbyAuthority, Seat } from './lobby-authority.js';
import { counterSchema, maxMembersSchema, visibilitySchema } from './lobby-schemas.js';
import { codeSchema, dataSchema, idSchema, labelSchema, requireSize, valueSchema, type Schema } from './schemas.js';
import type { Session } from './session.js';

// What members and owners may ask of a lobby that they sit in.

/** The session's seat in the lobby. Throws unless it has one, and with `mustOwn` unless it is the owner's. */
export function requireSeat(hub: Hub, session: Session, code: string, mustOwn = false): Seat {
  const seat = hub.lobbies.local.get(code)?.seats.get(session.id);
  if (seat?.member.address !== session.address) {
    throw new NetError('not-a-member', 'You are no longer in this lobby. Join it again first.');
  }
  if (mustOwn && seat.lobby.state.ownerId !== session.id) {
    throw new NetError('not-owner', "Only the lobby's owner may do this. Check lobby.isOwner first.");
  }
  return seat;
}

function otherSeat({ lobby, member }: Seat, id: string): Seat {
  const other = lobby.seats.get(id);
  if (!other) throw new NetError('not-a-member', `${JSON.stringify(id)} is not in this lobby. See lobby.members.`);
  requireArgument(id !== member.id, 'Name a member other than yourself.');
  return other;
}

function giveConsent({ lobby, member }: Seat, otherId: string): void {
  if (consents(member, otherId)) return;
  lobby.change({ type: 'member', id: member.id, patch: { exceptions: withConsent(member, otherId, true) } });
}

export function serveLobbyRequests(hub: Hub): void {
  function handle<Args>(
    who: 'member' | 'owner',
    op: string,
    schema: Schema<Args>,
    handler: (lobby: LobbyAuthority, args: Args, seat: Seat) => void,
  ): void {
    hub.handle(`lobby.${op}`, v.object({ code: codeSchema, value: schema }), (session, { code, value }) => {
      const seat = requireSeat(hub, session, code, who === 'owner');
      handler(seat.lobby, value as Args, seat);
    });
  }

  handle('member', 'leave', counterSchema, (lobby, slot, seat) => {
    if (seat.member.slot === slot) lobby.remove(seat, 'left');
  });

  handle('member', 'memberData', dataSchema, (lobby, patch, { member }) => {
    requireSize(mergeData(member.data, patch), MAX_MEMBER_DATA_BYTES, "A member's data");
    requireSize(patch, 2 * MAX_MEMBER_DATA_BYTES, 'The change');
    lobby.change({ type: 'memberData', id: member.id, patch });
  });

  handle('member', 'message', valueSchema, (lobby, data, { member }) => {
    requireSize(data, MAX_LOBBY_MESSAGE_BYTES, 'A lobby message');
    const serial = (lobby.state.messages.at(-1)?.serial ?? 0) + 1;
    const sentAt = Math.round(hub.clock.wallNow());
    lobby.change({ type: 'message', message: { serial, from: member.id, name: member.name, sentAt, data } });
  });

  handle('member', 'connect', idSchema, (_, id, seat) => {
    const other = otherSeat(seat, id);
    if (!other.member.manual) giveConsent(other, seat.member.id);
    giveConsent(seat, id);
  });

  handle('member', 'disconnect', idSchema, (lobby, id, seat) =>
    lobby.change({ type: 'part', id: seat.member.id, otherId: otherSeat(seat, id).member.id }),
  );

  handle('owner', 'data', dataSchema, (lobby, patch) => {
    requireSize(mergeData(lobby.state.data, patch), MAX_LOBBY_DATA_BYTES, "The lobby's data");
    requireSize(patch, 2 * MAX_LOBBY_DATA_BYTES, 'The change');
    lobby.change({ type: 'data', patch });
  });

  handle('owner', 'blob', valueSchema, (lobby, blob) => {
    requireSize(blob, MAX_LOBBY_STATE_BYTES, "The lobby's state");
    lobby.change({ type: 'blob', blob });
  });

  handle('owner', 'visibility', visibilitySchema, (lobby, visibility) =>
    lobby.change({ type: 'settings', patch: { visibility } }),
  );

  handle('owner', 'joinable', v.boolean(), (lobby, joinable) =>
    lobby.change({ type: 'settings', patch: { joinable } }),
  );

  handle('owner', 'password', v.nullable(labelSchema), (lobby, password) =>
    lobby.change({ type: 'settings', patch: { password: hub.lobbies.sealPassword(lobby.state.code, password) } }),
  );

  handle('owner', 'maxMembers', maxMembersSchema, (lobby, maxMembers) => {
    requireArgument(maxMembers >= lobby.seats.size, `The lobby already has ${lobby.seats.size} members.`);
    lobby.change({ type: 'settings', patch: { maxMembers } });
  });

  handle('owner', 'kick', idSchema, (lobby, id, seat) => lobby.remove(otherSeat(seat, id), 'kicked'));

  handle('owner', 'ban', idSchema, (lobby, id, seat) => {
    const { playerId } = otherSeat(seat, id).member;
    const bans = [...new Set([...lobby.state.settings.bans, playerId])];
    if (bans.length > MAX_BANS) throw new NetError('limit-reached', `A lobby holds ${MAX_BANS} bans. Lift one first.`);
    lobby.change({ type: 'settings', patch: { bans } });
    // The player's other tabs go too, unless they are the owner's own.
    const isBanned = ({ member }: Seat): boolean =>
      member.id === id || (member.playerId === playerId && playerId !== seat.member.playerId);
    for (const other of [...lobby.seats.values()].filter(isBanned)) lobby.remove(other, 'banned');
  });

  handle('owner', 'unban', idSchema, (lobby, playerId) =>
    lobby.change({ type: 'settings', patch: { bans: lobby.state.settings.bans.filter((id) => id !== playerId) } }),
  );

  handle('owner', 'transfer', idSchema, (lobby, id, seat) => {
    if (id === seat.member.id) return;
    const { member } = otherSeat(seat, id);
    if (member.attendance !== 'online') {
      throw new NetError('peer-unreachable', `Member ${id} cannot be reached now. Choose another, or try again.`);
    }
    lobby.passOwnership(member);
  });
}
