import * as v from 'valibot';
import { MAX_BANS, MAX_HISTORY_MESSAGES, MAX_MEMBERS } from '../protocol/limits.js';
import {
  LEAVE_REASONS,
  MAX_DEPARTURES,
  TOPOLOGIES,
  VISIBILITIES,
  type LobbyChange,
  type LobbyState,
} from '../protocol/lobby-state.js';
import {
  codeSchema,
  dataSchema,
  idSchema,
  labelSchema,
  nameSchema,
  relaySchema,
  valueSchema,
  wholeNumber,
  type Schema,
} from './schemas.js';

// A lobby's state comes from a player when a hub is restored, and wherever a player's page is the hub.

const listOf = <Item>(item: Schema<Item>, maxLength: number): Schema<Item[]> =>
  v.pipe(v.array(item), v.maxLength(maxLength));

export const counterSchema = wholeNumber(1, 2 ** 31);
export const maxMembersSchema = wholeNumber(1, MAX_MEMBERS);
export const visibilitySchema = v.picklist(VISIBILITIES);
export const topologySchema = v.picklist(TOPOLOGIES);
const reasonSchema = v.picklist(LEAVE_REASONS);

const changeableMember = {
  exceptions: listOf(idSchema, MAX_MEMBERS),
  playerId: idSchema,
  name: nameSchema,
  attendance: v.picklist(['online', 'silent', 'away']),
};

const memberSchema = v.object({
  ...changeableMember,
  id: idSchema,
  slot: counterSchema,
  address: v.pipe(idSchema, v.regex(/^[a-z\d]+-[a-z\d]+$/)),
  relay: relaySchema,
  manual: v.boolean(),
  data: dataSchema,
});

const settingsSchema = v.object({
  maxMembers: maxMembersSchema,
  visibility: visibilitySchema,
  joinable: v.boolean(),
  password: v.nullable(labelSchema),
  bans: listOf(idSchema, MAX_BANS),
});

const messageSchema = v.object({
  serial: counterSchema,
  from: idSchema,
  name: nameSchema,
  sentAt: v.pipe(v.number(), v.finite()),
  data: valueSchema,
});

function isCoherent({ members, ownerId, lastSlot }: LobbyState): boolean {
  const ids = new Set(members.map(({ id }) => id));
  const slotsRise = members.every(({ slot }, index) => slot <= lastSlot && slot > (members[index - 1]?.slot ?? 0));
  return ids.size === members.length && ids.has(ownerId) && slotsRise;
}

export const lobbyStateSchema: Schema<LobbyState> = v.pipe(
  v.object({
    code: codeSchema,
    name: v.nullable(labelSchema),
    topology: topologySchema,
    settings: settingsSchema,
    data: dataSchema,
    blob: valueSchema,
    ownerId: idSchema,
    term: counterSchema,
    lastSlot: counterSchema,
    members: listOf(memberSchema, MAX_MEMBERS),
    messages: listOf(messageSchema, MAX_HISTORY_MESSAGES),
    departures: listOf(v.object({ id: idSchema, reason: reasonSchema }), MAX_DEPARTURES),
  }),
  v.check((state) => isCoherent(state), 'Expected distinct members, with the owner among them'),
);

export const lobbyChangeSchema: Schema<LobbyChange> = v.variant('type', [
  v.object({ type: v.literal('join'), member: memberSchema }),
  v.object({ type: v.literal('leave'), id: idSchema, reason: reasonSchema }),
  v.object({ type: v.literal('member'), id: idSchema, patch: v.partial(v.object(changeableMember)) }),
  v.object({ type: v.literal('part'), id: idSchema, otherId: idSchema }),
  v.object({ type: v.literal('memberData'), id: idSchema, patch: dataSchema }),
  v.object({ type: v.literal('data'), patch: dataSchema }),
  v.object({ type: v.literal('settings'), patch: v.partial(settingsSchema) }),
  v.object({ type: v.literal('blob'), blob: valueSchema }),
  v.object({ type: v.literal('owner'), id: idSchema, term: counterSchema }),
  v.object({ type: v.literal('message'), message: messageSchema }),
]);
