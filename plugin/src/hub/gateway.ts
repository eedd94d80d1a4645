import * as v from 'valibot';
import { ByteReader, malformed } from '../core/bytes.js';
import { NetError, describeError } from '../core/errors.js';
import { KeyedBuckets } from '../core/rate-limit.js';
import { decodeValue } from '../core/values.js';
import {
  HEARTBEAT,
  HEARTBEAT_FRAME,
  RELAY_RELIABLE,
  RELAY_UNRELIABLE,
  REPLY,
  REQUEST,
  encodeFrame,
  encodeRelay,
  type Hello,
  type Welcome,
} from '../protocol/hub-messages.js';
import { addressOf, guestIdOf, memberIdOf } from '../protocol/ids.js';
import { HEARTBEAT_MS, MAX_HUB_FRAME_BYTES, MAX_LINK_MESSAGE_BYTES, PROTOCOL_VERSION } from '../protocol/limits.js';
import type { Link } from '../protocol/transport.js';
import type { Hub } from './hub.js';
import { Tally } from './limits.js';
import type { Request } from './request-router.js';
import { labelSchema, nameSchema, parseArguments, relaySchema, text, wholeNumber, type Schema } from './schemas.js';
import { Session } from './session.js';
import { sameSecret } from './signer.js';

interface Connection {
  readonly link: Link;
  readonly origin: string | undefined;
  readonly openedAt: number;
  session: Session | null;
}

const HELLO_TIMEOUT_MS = 15_000;
const WARNING_INTERVAL_MS = 1000;

const keySchema = v.pipe(v.string(), v.minLength(16), v.maxLength(128));
const helloSchema: Schema<Hello> = v.object({
  protocol: v.number(),
  game: labelSchema,
  version: labelSchema,
  tabKey: keySchema,
  instance: v.pipe(v.string(), v.regex(/^[a-z\d]{1,16}$/)),
  load: v.optional(wholeNumber(0)),
  relay: relaySchema,
  deviceKey: keySchema,
  name: nameSchema,
  token: v.optional(text(512)),
  serverKey: v.optional(text(1024)),
});
const requestSchema = v.tuple([wholeNumber(0), v.string(), v.unknown(), wholeNumber(0)]);

/** A hub's links: greets them, ties each to a session, relays packets and notices silence. */
export class Gateway {
  readonly sessions = new Map<string, Session>();
  readonly connections = new Map<Link, Connection>();
  private readonly perOrigin = new Tally();
  private readonly newGuests: KeyedBuckets;
  private closed = false;

  constructor(
    private readonly hub: Hub,
    private readonly serverKey: string | undefined,
  ) {
    this.newGuests = new KeyedBuckets(hub.limits.newGuests);
    hub.handle('goodbye', v.unknown(), (session) => this.end(session, true));
    hub.handle('name', nameSchema, (session, name) => void hub.identify(session, session.playerId, name));
  }

  accept(link: Link, origin: string | undefined): void {
    if (this.closed) return link.close();
    const limit = this.hub.limits.connectionsPerAddress;
    if (origin && this.perOrigin.of(origin) >= limit) {
      const error = new NetError('limit-reached', `Your network already has ${limit} connections to this server.`);
      link.send(this.hub.requests.failure(0, 'hello', error), true);
      return link.close();
    }
    const connection = { link, origin, openedAt: this.hub.clock.now(), session: null };
    this.connections.set(link, connection);
    if (origin) this.perOrigin.add(origin, 1);
    link.onclose = () => this.drop(link);
    link.onmessage = (bytes) => {
      try {
        this.receive(connection, bytes);
      } catch (error) {
        this.hub.counters.malformed++;
        this.hub.runtime.log('debug', `Closed a link: ${describeError(error)}`);
        this.drop(link);
      }
    };
  }

  tick(now: number, stalledMs: number): void {
    for (const session of this.sessions.values()) {
      session.heardAt = Math.min(now, session.heardAt + stalledMs);
      if (now - session.heardAt >= this.hub.seatMs) this.end(session, false);
      else if (now - session.sentAt >= HEARTBEAT_MS) session.send(HEARTBEAT_FRAME);
    }
    for (const { link, session, openedAt } of this.connections.values()) {
      if (!session && now - openedAt > HELLO_TIMEOUT_MS) this.drop(link);
    }
    this.newGuests.sweep(now);
  }

  close(): void {
    this.closed = true;
    for (const link of this.connections.keys()) this.drop(link);
  }

  private receive(connection: Connection, bytes: Uint8Array): void {
    const { session } = connection;
    const now = this.hub.clock.now();
    const type = bytes[0];
    if (session) session.heardAt = now;
    if (session && (type === RELAY_UNRELIABLE || type === RELAY_RELIABLE)) return this.relay(session, bytes, now);
    if (type === HEARTBEAT) return;
    if (type !== REQUEST || bytes.length > MAX_HUB_FRAME_BYTES) throw malformed('it is no request');
    const [id, op, args, awaited] = parseArguments(requestSchema, decodeValue(bytes.subarray(1)));
    const request = { id, op, args, awaited, size: bytes.length };
    if (session) this.hub.requests.run(session, request);
    else this.greet(connection, request);
  }

  private relay(session: Session, bytes: Uint8Array, now: number): void {
    if (bytes.length > MAX_LINK_MESSAGE_BYTES) throw malformed('a relayed packet is too large');
    const { budgets } = session;
    if (!budgets.relayPackets.take(now) || !budgets.relayBytes.take(now, bytes.length)) return this.warn(session, now);
    const reader = new ByteReader(bytes);
    const reliable = reader.byte() === RELAY_RELIABLE;
    const from = session.seats.get(reader.varint());
    const slotAt = bytes.length - reader.remaining;
    const to = from?.lobby.slots.get(reader.varint());
    if (!from || !to?.session || !from.lobby.connects(from, to)) return;
    this.hub.counters.relayedPackets++;
    this.hub.counters.relayedBytes += bytes.length;
    // Only the slot differs on the way out. Where both take one byte, changing it in place saves a copy.
    const { slot } = from.member;
    const fits = slot < 128 && bytes[slotAt]! < 128;
    if (fits) bytes[slotAt] = slot;
    to.session.send(fits ? bytes : encodeRelay(from.lobby.handle, slot, reader.rest(), reliable), reliable, now);
  }

  private warn(session: Session, now: number): void {
    this.hub.counters.refusals++;
    if (now - session.warnedAt < WARNING_INTERVAL_MS) return;
    session.warnedAt = now;
    const message = 'The relay is dropping packets because this client sends too many. Reliable ones are sent again.';
    session.push('hub.error', { code: 'rate-limited', message });
  }

  private greet(connection: Connection, { id, op, args }: Request): void {
    const { hub } = this;
    const { link, origin } = connection;
    try {
      if (op !== 'hello' || (args as Partial<Hello> | null)?.protocol !== PROTOCOL_VERSION) {
        throw new NetError('protocol-mismatch', 'This game and its hub run versions of Scenelink that cannot talk.');
      }
      const hello = parseArguments(helloSchema, args);
      const trusted = this.checkServerKey(hello.serverKey, origin);
      const playerId = this.recognise(hello, trusted ? undefined : origin);
      const session = this.sessionFor(hello);
      Object.assign(session, { link, origin, trusted, heardAt: hub.clock.now() });
      connection.session = session;
      const token = hub.identify(session, playerId, hello.name);
      const welcome: Welcome = { playerId, token, hub: hub.cluster.address, boot: hub.boot, seatMs: hub.seatMs };
      session.send(encodeFrame(REPLY, [id, welcome]));
      hub.adviseMove(session);
      hub.emit('sessionopen', session);
    } catch (error) {
      link.send(hub.requests.failure(id, 'hello', error), true);
      this.drop(link);
    }
  }

  private checkServerKey(given: string | undefined, origin: string | undefined): boolean {
    if (given === undefined) return false;
    const guesser = { id: '', origin };
    this.hub.lobbies.requireGuessesLeft(guesser);
    if (this.serverKey && sameSecret(given, this.serverKey)) return true;
    this.hub.lobbies.chargeGuess(guesser);
    throw new NetError('wrong-server-key', "The serverKey option does not match the server's key.");
  }

  private recognise({ token, deviceKey }: Hello, origin: string | undefined): string {
    // A hub in a player's page has no secret, so a token proves nothing there.
    const signed = token && !this.hub.fixedCode ? this.hub.signer.open('player', token) : undefined;
    if (signed) return signed;
    if (origin && !this.newGuests.take(origin, this.hub.clock.now())) {
      throw new NetError('rate-limited', 'Too many new players came from your network at once. Try again shortly.');
    }
    return guestIdOf(deviceKey);
  }

  /** The same page keeps its session. A reloaded page ends the one before it. */
  private sessionFor(hello: Hello): Session {
    const id = memberIdOf(hello.tabKey);
    const earlier = this.sessions.get(id);
    if (earlier?.address === addressOf(id, hello.instance)) {
      if (earlier.link) this.drop(earlier.link);
      return earlier;
    }
    // The last words of a page may be overtaken by the first of the next.
    if (earlier && earlier.load > (hello.load ?? 0)) throw new NetError('replaced', 'This page has been reloaded.');
    if (earlier) {
      earlier.push('hub.replaced', null);
      this.end(earlier, true);
    }
    const session = new Session(id, hello, this.hub.clock, this.hub.limits, ({ link }) => {
      this.hub.counters.slowReaders++;
      if (link) this.drop(link);
    });
    this.sessions.set(id, session);
    return session;
  }

  private end(session: Session, pageIsGone: boolean): void {
    if (pageIsGone) for (const seat of [...session.seats.values()]) seat.lobby.markAway(seat);
    if (session.link) this.drop(session.link);
    session.closed = true;
    this.sessions.delete(session.id);
    this.hub.emit('sessionclose', session);
  }

  private drop(link: Link): void {
    const connection = this.connections.get(link);
    if (!connection) return;
    this.connections.delete(link);
    if (connection.origin) this.perOrigin.add(connection.origin, -1);
    link.onmessage = link.onclose = undefined;
    link.close();
    if (!connection.session) return;
    connection.session.link = null;
    for (const seat of [...connection.session.seats.values()]) seat.lobby.unbind(seat);
  }
}
