export const LOBBY_SIZE = 8;
export const HZ = 20;
export const PACKET_BYTES = 64;
