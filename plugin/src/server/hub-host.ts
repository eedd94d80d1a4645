import { EventEmitter } from 'node:events';
import type { IncomingMessage, Server as HttpServer } from 'node:http';
import type { Duplex } from 'node:stream';
import type { NetError } from '../core/errors.js';
import { secureRandom } from '../core/random.js';
import { createSystemClock } from '../core/system-clock.js';
import { Hub } from '../hub/hub.js';
import { installServices } from '../hub/services.js';
import { Access } from './access.js';
import type { Backends } from './backends.js';
import { iceServersFor } from './ice.js';
import type { Service } from './options.js';
import type { Settings } from './settings.js';
import { SIGNALLING_PATH, attachSignalling } from './signalling.js';

const SIGNALLING_ENDPOINT = `${SIGNALLING_PATH}/peerjs`;

export const pathOf = ({ url = '' }: IncomingMessage): string => url.split('?')[0]!;

/** Under any prefix, since a proxy may leave its own in place. */
export const isSignalling = (request: IncomingMessage): boolean => pathOf(request).endsWith(SIGNALLING_ENDPOINT);

/** Runs a hub and its signalling in real time, whichever server brings the sockets. */
export class HubHost {
  readonly hub: Hub;
  readonly access: Access;
  private readonly upgrades = new EventEmitter();
  private readonly signalling: { close(): void };
  private readonly cleanups: (() => unknown)[] = [];
  private closing: Promise<void> | undefined;
  private draining: Promise<void> | undefined;

  constructor(
    readonly settings: Settings,
    readonly backends: Backends,
    address: string | undefined,
  ) {
    const { log, secret, records, bus } = backends;
    const report = ({ message, code, cause }: NetError): void =>
      log('error', message, { code, stack: (cause as Error | undefined)?.stack });
    this.access = new Access(settings.origins, settings.trustProxy);
    const hub = (this.hub = new Hub({
      runtime: { clock: createSystemClock(), random: secureRandom, log, report },
      secret,
      address,
      bus,
      seatMs: settings.seatSeconds * 1000,
      limits: settings.limits,
      serverKey: settings.serverKey,
      iceServers: ({ playerId }) => iceServersFor(settings, playerId),
    }));
    installServices(hub, { records, definitions: settings.definitions, signIn: settings.signIn });
    hub.on('sessionopen', ({ id, origin }) => log('debug', 'A client connected.', { member: id, address: origin }));
    hub.on('sessionclose', ({ id }) => log('debug', 'A client left.', { member: id }));
    this.signalling = attachSignalling({
      httpServer: this.upgrades as HttpServer,
      verifyTicket: (member, ticket) => hub.verifyTicket(member, ticket),
      maySignal: (from, to) => hub.maySignal(from, to),
      // Checked in `signal`, where the request's host is known too.
      isOriginAllowed: () => true,
      log,
    });
  }

  /** Takes an upgrade for which `isSignalling` holds. */
  signal(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    if (!this.access.allowsOrigin(request.headers)) return refuseUpgrade(stream, '403 Forbidden');
    request.url = SIGNALLING_ENDPOINT + request.url!.slice(pathOf(request).length);
    this.upgrades.emit('upgrade', request, stream, head);
  }

  /** The public calls, and nothing else. */
  get service(): Service {
    return {
      backup: (file) => this.backends.records.backup(file),
      resetLeaderboard: (name, game) => this.backends.records.resetLeaderboard(name, game),
      drain: () => this.drain(),
      close: () => this.close(),
    };
  }

  /** Runs, in order, after the hub has closed and before the back ends do. */
  onClose(cleanup: () => unknown): void {
    this.cleanups.push(cleanup);
  }

  drain(): Promise<void> {
    return this.closing ?? (this.draining ??= this.waitForLobbies().then(() => this.close()));
  }

  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private waitForLobbies(): Promise<void> {
    const { hub, settings } = this;
    const deadline = hub.clock.now() + settings.drainSeconds * 1000;
    this.backends.log('info', 'Draining.', { lobbies: hub.lobbies.local.size, seconds: settings.drainSeconds });
    hub.drain(settings.drainTo);
    return new Promise((resolve) => {
      hub.on('close', resolve);
      hub.on('tick', (now) => (hub.lobbies.local.size === 0 || now >= deadline) && resolve());
    });
  }

  private async shutDown(): Promise<void> {
    const lobbies = this.hub.lobbies.local.size;
    this.hub.close();
    this.signalling.close();
    for (const cleanup of this.cleanups) await cleanup();
    await this.backends.close();
    this.backends.log('info', 'Stopped.', { lobbies });
  }
}

export function refuseUpgrade(stream: Duplex, status: string): void {
  stream.on('error', () => stream.destroy());
  stream.end(`HTTP/1.1 ${status}\r\nConnection: close\r\n\r\n`, () => stream.destroy());
}
