import * as v from 'valibot';
import { NetError, describeError } from '../../core/errors.js';
import { randomId } from '../../core/random.js';
import { KeyedBuckets } from '../../core/rate-limit.js';
import { guestIdOf } from '../../protocol/ids.js';
import type { Grant } from '../../protocol/records/messages.js';
import { text } from '../schemas.js';
import type { Session } from '../session.js';
import type { Desk } from './desk.js';
import { moveSaves } from './save-files.js';

/** The outside account that a ticket proves. */
export interface VerifiedAccount {
  /** The account's lasting id at its issuer. */
  readonly subject: string;
  /** Keeps the accounts of different stores apart. */
  readonly issuer?: string;
  /** Becomes the player's name, unless the game sets one. */
  readonly name?: string;
}

/** Says whose a sign-in ticket is. It refuses the ticket by returning `null` or by throwing. */
export type VerifyTicket = (ticket: string) => VerifiedAccount | null | Promise<VerifiedAccount | null>;

const MAX_TICKET_LENGTH = 16_384;

const deviceKeySchema = v.pipe(v.string(), v.minLength(16), v.maxLength(128));
const signInSchema = v.object({
  ticket: v.pipe(v.string('Expected text'), v.maxLength(MAX_TICKET_LENGTH), v.trim()),
  deviceKey: deviceKeySchema,
  isSignedIn: v.optional(v.boolean()),
});
const accountSchema = v.object({
  subject: v.pipe(v.string(), v.minLength(1), v.maxLength(256)),
  issuer: v.optional(text(256), ''),
  name: v.nullish(v.string()),
});

/** Serves signing in and out. */
export function serveIdentity(desk: Desk, verify: VerifyTicket | undefined): void {
  const { hub, records } = desk;
  const newGuests = new KeyedBuckets(hub.limits.newGuests);
  hub.on('tick', (now) => newGuests.sweep(now));

  /** The same page may sit in lobbies on other processes. */
  function grant(session: Session, playerId: string): Grant {
    hub.cluster.send('identity.changed', [session.id, playerId]);
    return { playerId, token: hub.signer.sign('player', playerId) };
  }
  hub.cluster.on<[string, string]>('identity.changed', ([memberId, playerId]) => {
    const session = hub.sessions.get(memberId);
    if (session) hub.identify(session, playerId);
  });

  async function accountBehind(session: Session, ticket: string): Promise<v.InferOutput<typeof accountSchema>> {
    if (!verify) throw new NetError('unsupported', "This server takes no sign-ins. Set its 'signIn' option.");
    hub.lobbies.requireGuessesLeft(session);
    let refusal = new NetError('sign-in-failed', 'The server refused the ticket. Get a fresh one and try again.');
    try {
      const account = await verify(ticket);
      const checked = v.safeParse(accountSchema, account);
      if (checked.success) return checked.output;
      if (account) hub.runtime.log('error', 'The signIn hook must return null, or { subject } with text as subject.');
    } catch (error) {
      if (error instanceof NetError) refusal = error;
      else hub.runtime.log('warn', `The signIn hook threw: ${describeError(error).replaceAll(ticket, '[ticket]')}`);
    }
    if (refusal.code !== 'service-unavailable') hub.lobbies.chargeGuess(session);
    throw refusal;
  }

  hub.handle('identity.signIn', signInSchema, async (session, { ticket, deviceKey, isSignedIn }): Promise<Grant> => {
    const { game } = session;
    const { issuer, subject, name } = await accountBehind(session, ticket);
    const guestId = guestIdOf(deviceKey);
    const { playerId, storedName } = await records.write(game, async (writer) => {
      const playerId = await writer.accountOf(issuer, subject, randomId(hub.random, 24));
      if (isSignedIn && playerId !== session.playerId) {
        throw new NetError('already-signed-in', 'Another account is signed in. Sign out first.');
      }
      for (const id of [guestId, playerId].sort()) await writer.lock(id);
      const [account, guest] = [await desk.load(writer, playerId), await desk.load(writer, guestId)];
      const storedName = account.name || undefined;
      account.name ||= session.name;
      account.counted = true;
      await account.absorb(writer, guest);
      await moveSaves(writer, guestId, playerId);
      await account.save(writer);
      if (guest.exists) await guest.save(writer);
      return { playerId, storedName };
    });
    await records.friendships.merge(game, guestId, playerId);
    return { ...grant(session, playerId), name: name?.slice(0, 256) ?? storedName };
  });

  hub.handle(
    'identity.resume',
    v.object({ deviceKey: deviceKeySchema, token: v.optional(text(512)) }),
    (session, args) => {
      const signed = args.token && hub.signer.open('player', args.token);
      if (!signed && !newGuests.take(session.origin ?? session.id, hub.clock.now())) {
        throw new NetError('rate-limited', 'Too many new players came from your network at once. Try again shortly.');
      }
      return grant(session, signed || guestIdOf(args.deviceKey));
    },
  );
}
