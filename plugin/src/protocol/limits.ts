/** Clients and hubs that differ in this number refuse each other. */
export const PROTOCOL_VERSION = 1;

const KIB = 1024;
const MIB = 1024 * KIB;

export const MAX_MEMBERS = 250;
export const MAX_NAME_LENGTH = 64;
/** For data keys, message names, passwords, lobby names, and `game` and `version`. */
export const MAX_LABEL_LENGTH = 128;
export const MAX_LOBBY_DATA_BYTES = 64 * KIB;
export const MAX_MEMBER_DATA_BYTES = 4 * KIB;
export const MAX_LOBBY_STATE_BYTES = 256 * KIB;
export const MAX_LOBBY_MESSAGE_BYTES = 16 * KIB;
export const MAX_HISTORY_MESSAGES = 100;
export const MAX_HISTORY_BYTES = 128 * KIB;
export const MAX_BANS = 1000;
export const MAX_LIST_PAGE = 100;
export const MAX_HUB_FRAME_BYTES = 1.25 * MIB;
export const MAX_LINK_MESSAGE_BYTES = 32 * KIB;
export const MAX_RELIABLE_BYTES = MIB;
export const MAX_UNRELIABLE_BYTES = 1200;

/** An end that has sent nothing for this long sends a heartbeat. */
export const HEARTBEAT_MS = 400;
/** Silence after which the other end counts as interrupted. */
export const INTERRUPTED_MS = 1500;
/** Silence after which an owner loses the lobby, and a client tries a new connection. */
export const UNREACHABLE_MS = 3000;
export const DEFAULT_SEAT_MS = 15_000;
