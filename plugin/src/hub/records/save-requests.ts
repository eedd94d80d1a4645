import * as v from 'valibot';
import { isBytes } from '../../core/bytes.js';
import { NetError } from '../../core/errors.js';
import { randomId } from '../../core/random.js';
import { MAX_REPLACED } from '../../protocol/records/limits.js';
import { text } from '../schemas.js';
import type { Session } from '../session.js';
import { recordNameSchema, type Desk } from './desk.js';
import { storeVersion } from './save-files.js';
import type { RecordWriter } from './store.js';

const versionSchema = v.pipe(v.string(), v.regex(/^[a-z\d]{1,32}$/));
const uploadSchema = v.object({
  name: recordNameSchema,
  version: versionSchema,
  modifiedAt: v.pipe(v.number(), v.finite()),
  replaces: v.pipe(v.array(versionSchema), v.maxLength(MAX_REPLACED)),
  data: v.nullable(v.custom<Uint8Array>(isBytes, 'Expected bytes')),
});

/** Serves saves. No request names a player, so a share id is the only way to another's file. */
export function serveSaves({ hub, records }: Desk): void {
  function write<Result>(
    { game, playerId }: Session,
    work: (writer: RecordWriter, playerId: string) => Promise<Result>,
  ): Promise<Result> {
    return records.write(game, async (writer) => {
      await writer.lock(playerId);
      return work(writer, playerId);
    });
  }

  hub.handle('saves.put', uploadSchema, (session, upload) =>
    write(session, (writer, playerId) => storeVersion(writer, playerId, upload)),
  );

  hub.handle('saves.list', v.unknown(), ({ game, playerId }) =>
    records.read(game, (reader) => reader.versionsOf(playerId)),
  );

  hub.handle('saves.get', v.object({ name: recordNameSchema, version: versionSchema }), ({ game, playerId }, args) =>
    records.read(game, async (reader) => {
      const rows = await reader.versionsOf(playerId);
      const row = rows.find(({ name, version }) => name === args.name && version === args.version);
      const data = await reader.saveData(playerId, args.name, args.version);
      return row && data && { data, modifiedAt: row.modifiedAt };
    }),
  );

  hub.handle('saves.share', recordNameSchema, (session, name) =>
    write(session, async (writer, playerId) => {
      if (!(await writer.versionsOf(playerId)).some((row) => row.name === name && row.size >= 0)) {
        throw new NetError('save-not-found', `There is no save named '${name}' to share. Write it first.`);
      }
      const id = (await writer.shareIdOf(playerId, name)) ?? randomId(hub.random, 26);
      await writer.putShare(playerId, name, id);
      return id;
    }),
  );

  hub.handle('saves.unshare', recordNameSchema, (session, name) =>
    write(session, (writer, playerId) => writer.putShare(playerId, name, null)),
  );

  hub.handle('saves.shared', text(256), ({ game }, id) =>
    records.read(game, async (reader) => {
      const file = await reader.sharedFile(
        id
          .normalize('NFKC')
          .replace(/[^a-z\d]/gi, '')
          .toLowerCase(),
      );
      const newest = file && (await reader.versionsOf(file.playerId)).find(({ name }) => name === file.name);
      const data = newest && (await reader.saveData(file.playerId, file.name, newest.version));
      if (!data) throw new NetError('save-not-found', 'Nothing is shared under this id, or no longer. Check the id.');
      return data;
    }),
  );
}
