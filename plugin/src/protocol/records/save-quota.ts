import { NetError } from '../../core/errors.js';
import { MAX_SAVE_BYTES, MAX_SAVE_FILES, SAVE_QUOTA_BYTES } from './limits.js';

/** Throws unless a file of `size` bytes fits beside the others. Removed files, whose size is negative, take no room. */
export function requireRoom(others: readonly { size: number }[], name: string, size: number): void {
  if (size > MAX_SAVE_BYTES) {
    throw new NetError('too-large', `'${name}' has ${size} bytes, and the limit for a save is ${MAX_SAVE_BYTES}.`);
  }
  const kept = others.filter((file) => file.size >= 0);
  if (kept.length >= MAX_SAVE_FILES || kept.reduce((sum, file) => sum + file.size, size) > SAVE_QUOTA_BYTES) {
    throw new NetError(
      'quota-exceeded',
      `No room for '${name}' in ${MAX_SAVE_FILES} files and ${SAVE_QUOTA_BYTES} bytes. Remove a save.`,
    );
  }
}
