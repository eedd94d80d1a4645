/** Of each of stats, achievements and boards, for one player of a game without definitions. */
export const MAX_OPEN_NAMES = 256;
/** As JSON text. */
export const MAX_DETAILS_LENGTH = 2048;
export const MAX_DETAILS_DEPTH = 16;
export const MAX_BATCH_CHANGES = 100;
export const MAX_SYNC_BATCHES = 20;
export const MAX_BOARD_PAGE = 100;
export const MAX_SAVE_BYTES = 1048576;
export const MAX_SAVE_FILES = 256;
export const SAVE_QUOTA_BYTES = 16777216;
/** How many earlier versions one write of a save may replace. */
export const MAX_REPLACED = 32;
