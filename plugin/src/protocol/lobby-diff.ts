import { sameValue } from '../core/values.js';
import { departureReason, findMember, type LobbyChange, type LobbyData, type LobbyState } from './lobby-state.js';

/** The patch that turns one record into the other, or `null` if they are alike. */
export function diffData(before: LobbyData, after: LobbyData): LobbyData | null {
  const removed = Object.keys(before).filter((key) => !Object.hasOwn(after, key));
  const changed = Object.entries(after).filter(
    ([key, value]) => !Object.hasOwn(before, key) || !sameValue(before[key], value),
  );
  const entries = [...removed.map((key) => [key, null] as const), ...changed];
  return entries.length > 0 ? Object.fromEntries(entries) : null;
}

/** The changes that a member missed, in an order in which the owner is always a member. */
export function diffLobby(before: LobbyState, after: LobbyState): LobbyChange[] {
  const changes: LobbyChange[] = [];
  // Two sides of a partition may each have given out one slot. The stay that lost it ends before the other begins.
  const holders = new Map(after.members.map(({ slot, address }) => [slot, address]));
  for (const { id, slot, address } of before.members) {
    if ((holders.get(slot) ?? address) !== address) changes.push({ type: 'member', id, patch: { attendance: 'away' } });
  }
  for (const member of after.members) {
    const { id, slot, data, exceptions, playerId, name, attendance } = member;
    const known = findMember(before, id);
    if (known?.slot !== slot || known.address !== member.address) changes.push({ type: 'join', member });
    else if (!sameValue(known, member)) {
      changes.push({ type: 'member', id, patch: { exceptions, playerId, name, attendance } });
      const patch = diffData(known.data, data);
      if (patch) changes.push({ type: 'memberData', id, patch });
    }
  }
  const patch = diffData(before.data, after.data);
  if (patch) changes.push({ type: 'data', patch });
  if (!sameValue(before.settings, after.settings)) changes.push({ type: 'settings', patch: after.settings });
  if (!sameValue(before.blob, after.blob)) changes.push({ type: 'blob', blob: after.blob });
  const lastSerial = before.messages.at(-1)?.serial ?? 0;
  for (const message of after.messages) if (message.serial > lastSerial) changes.push({ type: 'message', message });
  if (before.term !== after.term) changes.push({ type: 'owner', id: after.ownerId, term: after.term });
  for (const { id } of before.members) {
    if (!findMember(after, id)) changes.push({ type: 'leave', id, reason: departureReason(after, id) });
  }
  return changes;
}
