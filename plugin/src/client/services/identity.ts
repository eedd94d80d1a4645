import { Emitter } from '../../core/emitter.js';
import { requireArgument, toNetError, type NetError } from '../../core/errors.js';
import { randomId } from '../../core/random.js';
import type { Credentials, Welcome } from '../../protocol/hub-messages.js';
import { guestIdOf } from '../../protocol/ids.js';
import { MAX_NAME_LENGTH } from '../../protocol/limits.js';
import type { Grant } from '../../protocol/records/messages.js';
import { isText } from '../../protocol/records/progress.js';
import type { ServiceContext } from '../service-context.js';
import type { Shelf } from './shelf.js';
import { ignore } from './syncer.js';

/** The events of `net.identity`. */
export interface IdentityEvents {
  /** The player signed in, here or in another tab. */
  signin: [playerId: string];
  /** A sign-in failed. The player plays on as before. */
  signinfail: [error: NetError];
  /** The player is a guest again: the server no longer honours the sign-in, or another tab signed out. */
  lost: [];
}

interface StoredIdentity {
  deviceKey: string;
  playerId: string;
  token?: string;
  name: string;
}

/** The player's data on the device, which follows the identity. */
export interface Belongings {
  flush(): Promise<unknown>;
  erase(): void;
  /** Called when the player has become another. */
  reload(): Promise<unknown>;
}

const KEY = 'identity';

/** Drops control characters, marks that reverse the text around them, and halves of characters. */
const cleanName = (name: string): string =>
  name
    .replace(/(?!\s)[\p{Cc}\u200b\u202a-\u202e\u2066-\u2069]/gu, '')
    .replace(/\s+/g, ' ')
    .normalize()
    .trim()
    .slice(0, MAX_NAME_LENGTH)
    .replace(/\p{Cs}/gu, '')
    .trim();

/** Who the player is: a guest who lasts on this device, or an account that a ticket has signed in. */
export class Identity extends Emitter<IdentityEvents> {
  private record: StoredIdentity;
  /** Whom the last hello named, and whom the server takes this connection for. */
  private offeredId = '';
  private serverId = '';
  /** Requests and sign-ins wait for each other: a write that crossed a sign-in would stay behind with the guest. */
  private requests: Promise<unknown> | undefined;
  private signingIn: Promise<unknown> | undefined;

  /** @internal */
  constructor(
    private readonly context: ServiceContext,
    private readonly shelf: Shelf,
    private readonly belongings: Belongings,
  ) {
    super(context.runtime.report);
    const { name = '' } = context.options;
    requireArgument(isText(name), 'The name must be text.');
    // If the identity is damaged, the keys of the player's other records still name the device.
    const [deviceKey] = (!shelf.frozen && /^\w{32}(?=\/)/m.exec(shelf.keys('').join('\n'))) || [];
    this.record = this.stored() ?? this.newGuest(deviceKey);
    this.record.name = cleanName(name) || this.name;
    shelf.write(KEY, this.record);
  }

  /** The lasting id that owns the player's stats, scores, saves and friends. It changes on signing in and out. */
  get playerId(): string {
    return this.record.playerId;
  }

  /** The name that others see. */
  get name(): string {
    return this.record.name;
  }

  /** False for a guest. It stays true across reloads, and while offline. */
  get isSignedIn(): boolean {
    return this.playerId !== guestIdOf(this.record.deviceKey);
  }

  /** @internal Starts the keys of the player's data. It stays the same when a guest signs in. */
  get folder(): string {
    return `${this.record.deviceKey}/`;
  }

  /** Changes the name, cleaned and cut to 64 characters, on the device and in every lobby. */
  setName(name: string): void {
    requireArgument(isText(name) && cleanName(name), 'The name must be text that is not blank.');
    this.update({ name: cleanName(name) });
    this.context.announceName(this.name);
  }

  /**
   * Signs in with a ticket that the server can verify, and moves the guest's progress to that account. Another
   * account is signed out first. Rejects with `sign-in-failed` if the server refuses the ticket.
   */
  async signIn(ticket: string): Promise<void> {
    try {
      await this.showTicket(ticket).catch(async (error: NetError) => {
        if (error.code !== 'already-signed-in') throw error;
        await this.signOut();
        await this.showTicket(ticket);
      });
      await this.belongings.reload().catch(ignore);
      this.emit('signin', this.playerId);
    } catch (error) {
      this.emit('signinfail', toNetError(error, 'sign-in-failed', 'Signing in failed'));
      throw error;
    }
  }

  /**
   * Sends what is unsent, erases the account's data from the device, and starts a new guest. If the sending
   * fails, it rejects and changes nothing, unless `discard` is set. For a guest it does nothing.
   */
  async signOut({ discard = false }: { discard?: boolean } = {}): Promise<void> {
    if (!this.isSignedIn) return;
    if (!discard) await this.belongings.flush();
    this.belongings.erase();
    this.shelf.write(KEY, (this.record = this.newGuest()));
    this.context.announceName(this.name);
    await this.belongings.reload().catch(ignore);
  }

  /** @internal */
  async credentials(): Promise<Credentials> {
    this.follow();
    const { playerId, ...credentials } = this.record;
    this.offeredId = playerId;
    return credentials;
  }

  /** @internal */
  welcomed({ playerId, token }: Pick<Welcome, 'playerId' | 'token'>): void {
    this.serverId = playerId;
    this.follow();
    if (this.offeredId !== this.playerId) return;
    const lost = playerId !== this.playerId;
    this.update({ playerId, token });
    if (lost) this.emit('lost');
  }

  /** @internal Asks the server, after making sure that it takes this connection for the right player. */
  request<Result>(op: string, args?: unknown): Promise<Result> {
    const reply = Promise.resolve(this.signingIn).then(() => this.send<Result>(op, args));
    this.requests = Promise.allSettled([this.requests, reply]).then(ignore);
    return reply;
  }

  /** @internal Takes up another tab's sign-in, and its sign-out too if all is sent. */
  follow(allIsSent = false): void {
    const stored = this.stored();
    if (!stored || stored.playerId === this.playerId) return;
    const sameDevice = stored.deviceKey === this.record.deviceKey;
    if (!sameDevice && !allIsSent) return;
    const { isSignedIn, name } = this;
    if (!sameDevice) this.belongings.erase();
    this.record = sameDevice ? { ...stored, name } : stored;
    this.belongings.reload().catch(ignore);
    if (this.isSignedIn) this.emit('signin', this.playerId);
    else if (isSignedIn) this.emit('lost');
  }

  private async send<Result>(op: string, args: unknown): Promise<Result> {
    this.follow();
    if (this.serverId && this.serverId !== this.playerId) {
      this.welcomed(await this.context.request<Grant>('identity.resume', await this.credentials()));
    }
    return this.context.request(op, args);
  }

  private showTicket(ticket: string): Promise<void> {
    const done = Promise.all([this.requests, this.signingIn]).then(async () => {
      const args = { ticket, deviceKey: this.record.deviceKey, isSignedIn: this.isSignedIn };
      const { playerId, token, name } = await this.send<Grant>('identity.signIn', args);
      this.update({ playerId: (this.serverId = playerId), token });
      if (name && cleanName(name) && !this.context.options.name) this.setName(name);
    });
    this.signingIn = done.catch(ignore);
    return done;
  }

  private update(patch: Partial<StoredIdentity>): void {
    const stored = this.stored() ?? this.record;
    this.record = { ...this.record, ...patch };
    if (stored.deviceKey === this.record.deviceKey) this.shelf.write(KEY, { ...stored, ...patch });
  }

  private stored(): StoredIdentity | undefined {
    return this.shelf.read<StoredIdentity>(
      KEY,
      ({ deviceKey, playerId, name, token = '' }) =>
        [deviceKey, playerId, name, token].every(isText) &&
        /^\w{32}$/.test(deviceKey) &&
        token.length < 512 &&
        name.length <= MAX_NAME_LENGTH,
    );
  }

  private newGuest(deviceKey = randomId(this.context.runtime.random, 32)): StoredIdentity {
    const playerId = guestIdOf(deviceKey);
    const name = cleanName(this.context.options.name ?? '') || `Guest ${playerId.slice(0, 4).toUpperCase()}`;
    return { deviceKey, playerId, name };
  }
}
