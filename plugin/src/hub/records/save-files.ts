import { NetError } from '../../core/errors.js';
import { sameValue } from '../../core/values.js';
import { MAX_SAVE_FILES } from '../../protocol/records/limits.js';
import type { SaveUpload } from '../../protocol/records/messages.js';
import { requireRoom } from '../../protocol/records/save-quota.js';
import type { RecordWriter, VersionRow } from './store.js';

const MAX_VERSIONS = 8;

/**
 * Adds a version in place of those that its writer knew of. Any other version stays, which makes a conflict.
 * A removal leaves a marker, so that other devices can tell it from a file that never arrived.
 */
export async function storeVersion(writer: RecordWriter, playerId: string, upload: SaveUpload): Promise<void> {
  const { name, version, modifiedAt, replaces, data } = upload;
  const rows = await writer.versionsOf(playerId);
  const siblings = rows.filter((row) => row.name === name);
  if (siblings.some((row) => row.version === version)) return;
  const size = data?.length ?? -1;
  const replaced: VersionRow[] = [];
  for (const row of siblings) {
    const isCopy = async (): Promise<boolean> =>
      row.size === size && sameValue(await writer.saveData(playerId, name, row.version), data);
    if (row.size < 0 || replaces.includes(row.version) || (await isCopy())) replaced.push(row);
  }
  const others = rows.filter((row) => !replaced.includes(row));
  const rivals = siblings.length - replaced.length;
  if (data) requireRoom(others, name, size);
  if (data && rivals >= MAX_VERSIONS) {
    throw new NetError('limit-reached', `'${name}' already has ${MAX_VERSIONS} versions in conflict. Resolve them.`);
  }

  const staleMarkers = others.filter((row) => row.size < 0).slice(MAX_SAVE_FILES - 1);
  for (const row of [...replaced, ...staleMarkers]) await writer.removeVersion(playerId, row.name, row.version);
  if (!data && rivals > 0) return;
  if (!data) await writer.putShare(playerId, name, null);
  const generation = Math.max(0, ...rows.map((row) => row.generation)) + 1;
  await writer.putVersion(playerId, { name, version, modifiedAt, size, generation }, data);
}

/** What the account has no room for stays with the guest, until the next sign-in from that device. */
export async function moveSaves(writer: RecordWriter, guestId: string, accountId: string): Promise<void> {
  for (const { name, version, modifiedAt } of (await writer.versionsOf(guestId)).reverse()) {
    const data = await writer.saveData(guestId, name, version);
    try {
      if (data) await storeVersion(writer, accountId, { name, version, modifiedAt, replaces: [], data });
    } catch (error) {
      if (error instanceof NetError) continue;
      throw error;
    }
    await writer.removeVersion(guestId, name, version);
    const shareId = await writer.shareIdOf(guestId, name);
    if (!shareId) continue;
    await writer.putShare(guestId, name, null);
    // The id must not come to show a file of the account's, which nobody shared.
    const versions = (await writer.versionsOf(accountId)).filter((row) => row.name === name);
    if (versions.length === 1 && !(await writer.shareIdOf(accountId, name))) {
      await writer.putShare(accountId, name, shareId);
    }
  }
}
