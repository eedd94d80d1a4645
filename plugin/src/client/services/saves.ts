import { isBytes } from '../../core/bytes.js';
import { Emitter } from '../../core/emitter.js';
import { NetError, requireArgument } from '../../core/errors.js';
import { randomId } from '../../core/random.js';
import { MAX_REPLACED } from '../../protocol/records/limits.js';
import type { StoredVersion } from '../../protocol/records/messages.js';
import { isText, requireName } from '../../protocol/records/progress.js';
import { requireRoom } from '../../protocol/records/save-quota.js';
import type { ServiceContext } from '../service-context.js';
import type { Identity } from './identity.js';
import { SaveContents } from './save-contents.js';
import type { Shelf } from './shelf.js';
import { Syncer, atMost, ignore } from './syncer.js';

/** A save file, without its bytes. */
export interface SaveInfo {
  /** As it was written, in Unicode's composed form. */
  readonly name: string;
  /** In bytes. */
  readonly size: number;
  /** In milliseconds since 1970, by the clock of the device that wrote it. */
  readonly modifiedAt: number;
  /** False while the file is only on this device. */
  readonly synced: boolean;
  /** True if devices wrote it without seeing each other's version. See `versions` and `resolve`. */
  readonly conflict: boolean;
}

/** One side of a conflict. */
export interface SaveVersion {
  /** The bytes. */
  readonly data: Uint8Array;
  /** In milliseconds since 1970, by the clock of the device that wrote it. */
  readonly modifiedAt: number;
  /** True for the version that `read` gives on this device. */
  readonly local: boolean;
}

/** The events of `net.saves`. */
export interface SavesEvents {
  /** A sync brought a file that another device wrote or removed. */
  change: [name: string];
  /** A file has several versions. All are kept until the game calls `resolve`. */
  conflict: [name: string];
}

interface LocalFile extends StoredVersion {
  /** Present until the server has this version. */
  replaces?: string[];
  /** The other versions that the server holds. */
  rivals?: string[];
}

/** How long the first read waits for the server before it settles for what the device has. */
const FIRST_SYNC_MS = 3000;
const REMOVED = -1;

const isVersion = (id: string): boolean => isText(id) && /^[a-z\d]{1,32}$/.test(id);

function nameOf(name: string): string {
  const normal = isText(name) ? name.normalize() : name;
  requireName(normal);
  return normal;
}

/** Named files that are written to the device first, and then synced through the server. */
export class Saves extends Emitter<SavesEvents> {
  /** @internal */
  readonly syncer: Syncer;
  private readonly contents: SaveContents;
  /** The conflicts that the game has been told of. */
  private readonly announced = new Set<string>();
  /** The versions that are partly or wholly in memory. Their records must never replace stored ones. */
  private readonly fleeting = new Set<string>();
  /** Changes to the device's files run one after another. */
  private queue: Promise<unknown> = Promise.resolve();
  private firstSync: Promise<void> | undefined;

  /** @internal */
  constructor(
    private readonly context: ServiceContext,
    private readonly shelf: Shelf,
    private readonly identity: Identity,
  ) {
    super(context.runtime.report);
    this.contents = new SaveContents(shelf);
    this.syncer = new Syncer(context, () => this.exchange());
    context.on('online', () => void this.catchUp());
  }

  /** Stores bytes or text of up to 1 MiB. It resolves once the device has them, and the server gets them soon. */
  async write(name: string, data: Uint8Array | string): Promise<void> {
    await this.put(name, data ?? 0);
  }

  /** The file's bytes, or `null` if there is none. */
  async read(name: string): Promise<Uint8Array | null> {
    await this.loaded();
    const file = this.file(nameOf(name));
    return file && file.size !== REMOVED ? this.bytesOf(file) : null;
  }

  /** The file as UTF-8 text, or `null` if there is none. */
  async readText(name: string): Promise<string | null> {
    const bytes = await this.read(name);
    return bytes && new TextDecoder().decode(bytes);
  }

  /** The player's files, by name. */
  async list(): Promise<SaveInfo[]> {
    await this.loaded();
    return this.files()
      .filter(({ size }) => size !== REMOVED)
      .map(({ name, size, modifiedAt, replaces, rivals }) => ({
        name,
        size,
        modifiedAt,
        synced: !replaces,
        conflict: Boolean(rivals?.length),
      }));
  }

  /** Removes a file here and on other devices. A version that this device has not seen survives. */
  async remove(name: string): Promise<void> {
    await this.loaded();
    await this.put(name, null, true);
  }

  /** Sends and fetches changes now. It rejects if the server cannot be reached or refuses a file. */
  sync(): Promise<void> {
    return this.syncer.flush();
  }

  /** Every version of a file, newest first. There are several after a conflict. */
  async versions(name: string): Promise<SaveVersion[]> {
    await this.syncer.run();
    const file = this.file(nameOf(name));
    if (!file || file.size === REMOVED) return [];
    const rivals = await Promise.all((file.rivals ?? []).map((version) => this.download({ name: file.name, version })));
    return [
      { data: await this.bytesOf(file), modifiedAt: file.modifiedAt, local: true },
      ...rivals.flatMap((rival) => (rival ? { ...rival, local: false } : [])),
    ].sort((a, b) => b.modifiedAt - a.modifiedAt);
  }

  /** Ends a conflict by replacing all its versions with `data`: one of them, or a blend. */
  async resolve(name: string, data: Uint8Array | string): Promise<void> {
    await this.put(name, data ?? 0, true);
  }

  /** Returns an id with which any player can read the file's latest version, until `unshare` or `remove`. */
  async share(name: string): Promise<string> {
    await this.syncer.run();
    return this.identity.request('saves.share', nameOf(name));
  }

  /** Withdraws the id under which the file is shared. */
  async unshare(name: string): Promise<void> {
    await this.identity.request('saves.unshare', nameOf(name));
  }

  /** Reads what a player has shared. Rejects with `save-not-found`. */
  readShared(id: string): Promise<Uint8Array> {
    return this.identity.request('saves.shared', id);
  }

  /** @internal Syncs unless the game makes no use of saves. */
  catchUp(): Promise<void> | undefined {
    return this.firstSync || this.files().length > 0 ? this.syncer.run() : undefined;
  }

  /** @internal */
  erase(): void {
    for (const { version } of this.files()) this.contents.remove(this.contentKey(version));
  }

  private async loaded(): Promise<void> {
    await (this.firstSync ??= atMost(this.context, FIRST_SYNC_MS, this.syncer.run()));
    await this.queue;
  }

  private contentKey(version: string): string {
    return `${this.identity.folder}data/${version}`;
  }

  private file(name: string): LocalFile | undefined {
    return this.shelf.read<LocalFile>(
      `${this.identity.folder}save/${name}`,
      ({ replaces = [], rivals = [], ...file }) =>
        file.name === name &&
        [file.size, file.modifiedAt].every(Number.isFinite) &&
        replaces.length <= MAX_REPLACED &&
        [replaces, rivals, [file.version]].every((versions) => versions.every(isVersion)),
    );
  }

  private files(): LocalFile[] {
    const start = `${this.identity.folder}save/`;
    return this.shelf
      .keys(start)
      .sort()
      .flatMap((key) => this.file(key.slice(start.length)) ?? []);
  }

  private note(file: LocalFile): boolean {
    return this.shelf.write(`${this.identity.folder}save/${file.name}`, file, !this.fleeting.has(file.version));
  }

  private download(file: { name: string; version: string }): Promise<{ data: Uint8Array; modifiedAt: number } | null> {
    return this.identity.request('saves.get', file);
  }

  private async bytesOf({ name, version, size }: LocalFile): Promise<Uint8Array> {
    const bytes = await this.contents.read(this.contentKey(version));
    if (isBytes(bytes) && bytes.length === size) return bytes;
    const copy = await this.download({ name, version }).catch(ignore);
    if (copy) return copy.data;
    throw new NetError('storage-corrupt', `The device has lost the bytes of the save '${name}'.`);
  }

  /** Stores what `make` returns for the file as it then is. The old bytes go only once the new ones are safe. */
  private replace(
    name: string,
    data: Uint8Array | null,
    make: (old?: LocalFile) => LocalFile | false,
  ): Promise<boolean> {
    const turn = this.queue.then(async () => {
      const old = this.file(name);
      const file = make(old);
      if (!file) return true;
      const key = this.contentKey(file.version);
      if (data && !(await this.contents.write(key, data))) this.fleeting.add(file.version);
      const safe = this.note(file);
      if (!safe) this.fleeting.add(file.version);
      if (old && (this.fleeting.delete(old.version) || safe)) this.contents.remove(this.contentKey(old.version));
      return safe;
    });
    this.queue = turn.catch(ignore);
    return turn;
  }

  private async put(given: string, content: unknown, endsConflict = false): Promise<void> {
    const { clock, random } = this.context.runtime;
    const name = nameOf(given);
    requireArgument(content === null || isText(content) || isBytes(content), 'A save is a Uint8Array or a string.');
    const data = isText(content) ? new TextEncoder().encode(content) : content && new Uint8Array(content);
    const size = data?.length ?? REMOVED;
    const safe = await this.replace(name, data, (old) => {
      if (data)
        requireRoom(
          this.files().filter((file) => file.name !== name),
          name,
          size,
        );
      const { version, replaces = [], rivals = [] } = old ?? {};
      // An unsent version may have arrived all the same. The oldest id is the last that the server confirmed.
      const known = [...replaces, ...(endsConflict ? rivals : []), ...(version ? [version] : [])];
      if (known.length > MAX_REPLACED) known.splice(MAX_REPLACED / 2, known.length - MAX_REPLACED);
      const fresh = { name, version: randomId(random, 16), modifiedAt: clock.wallNow(), size };
      return Boolean(data ?? old) && { ...fresh, replaces: known, rivals: endsConflict ? [] : rivals };
    });
    this.syncer.soon(0);
    if (safe || (this.context.hasServer && (await this.sync().then(() => true, ignore)))) return;
    throw new NetError('save-failed', `Neither the device nor a server took '${name}'. It lasts only for this page.`);
  }

  private async exchange(isRepeat = false): Promise<void> {
    if (!this.context.hasServer) return;
    const { identity } = this;
    const { folder } = identity;
    await this.queue;
    for (const file of this.files()) if (file.replaces) await this.upload(file);
    let hasMore = false;
    const before = this.files();
    const stored = await identity.request<StoredVersion[]>('saves.list');
    for (const name of new Set([...stored, ...before].map((file) => file.name))) {
      const local = before.find((file) => file.name === name);
      const rows = stored.filter((file) => file.name === name);
      const kept = rows.find(({ version }) => version === local?.version);
      const chosen = kept ?? rows[0];
      const isUntouched = (): boolean => folder === identity.folder && this.file(name)?.version === local?.version;
      if (local?.replaces || !isUntouched()) continue;
      if (local && local.size !== REMOVED && !kept && (chosen?.generation ?? 0) <= (local.generation ?? 0)) {
        // Nothing has replaced it: the server was restored from a backup, or the player is now another.
        this.note({ ...local, replaces: [] });
        hasMore = true;
        continue;
      }
      if (!chosen || (!local && chosen.size === REMOVED)) continue;
      const versions = rows.map(({ version }) => version);
      const file = { ...chosen, rivals: versions.filter((version) => version !== chosen.version) };
      if (kept) this.note(file);
      else {
        const copy = file.size === REMOVED ? { data: null } : await this.download({ name, version: file.version });
        if (!copy) continue;
        await this.replace(name, copy.data, () => isUntouched() && file);
        if (this.file(name)?.version === file.version) this.emit('change', name);
      }
      const conflict = versions.sort().join();
      if (rows.length === 1 || this.announced.has(conflict)) continue;
      this.announced.add(conflict);
      this.emit('conflict', name);
    }
    if (hasMore && !isRepeat) await this.exchange(true);
  }

  private async upload(file: LocalFile): Promise<void> {
    const { name, version, modifiedAt, replaces, size } = file;
    const isCurrent = (): boolean => this.file(name)?.version === version;
    try {
      const data = size === REMOVED ? null : await this.bytesOf(file);
      await this.identity.request('saves.put', { name, version, modifiedAt, replaces, data });
      if (isCurrent()) this.note({ ...file, replaces: undefined });
    } catch (error) {
      // A file that the server will not take stays on the device, and holds up no other.
      if (!/quota|limit-|large|invalid|corrupt/.test((error as NetError).code)) throw error;
      if (isCurrent()) this.syncer.refuse(error as NetError);
    }
  }
}
