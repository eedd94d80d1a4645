import { NetError } from '../../core/errors.js';
import { isPackedProgress, isText, type PackedProgress } from '../../protocol/records/progress.js';

const FORMAT = 1;

/** What the server keeps of one player, but for scores, saves and friends. */
export interface PlayerDocument extends Pick<PackedProgress, 'stats' | 'achievements'> {
  /** The last batch applied from each page load, the most recent last. */
  receipts: [writer: string, serial: number][];
  /** The ids of the latest changes that trusted hosts made, the most recent last. */
  hostWrites: string[];
  /** Achievements that the server unlocked and no device has been told of. */
  unannounced: string[];
  /** True if the player is in the count from which shares are worked out. */
  counted: boolean;
}

export const encodeDocument = (document: PlayerDocument): string => JSON.stringify({ format: FORMAT, ...document });

/** Refuses a record that is damaged or from a newer release, so that nothing is written over it. */
export function decodeDocument(text: string | undefined): PlayerDocument {
  if (text === undefined)
    return { stats: [], achievements: [], receipts: [], hostWrites: [], unannounced: [], counted: false };
  let isNewer = false;
  try {
    const { format, ...document } = JSON.parse(text) as PlayerDocument & { format: number };
    const { stats, achievements, receipts, hostWrites, unannounced, counted } = document;
    isNewer = format > FORMAT;
    const isSound =
      format === FORMAT &&
      isPackedProgress({ stats, achievements, leaderboards: [] }) &&
      receipts.every((receipt) => Array.isArray(receipt) && isText(receipt[0]) && Number.isFinite(receipt[1])) &&
      [hostWrites, unannounced].every((ids) => ids.every(isText));
    if (isSound) return { stats, achievements, receipts, hostWrites, unannounced, counted: Boolean(counted) };
  } catch {
    // Damaged, like a record that is not sound.
  }
  throw isNewer
    ? new NetError('storage-too-new', "A newer release of the server wrote this player's record. Update the server.")
    : new NetError('storage-corrupt', "The server's record of this player is damaged. Restore it from a backup.");
}
