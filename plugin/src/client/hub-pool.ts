import { NetError } from '../core/errors.js';
import { randomId } from '../core/random.js';
import type { Runtime } from '../core/runtime.js';
import { REDIRECT, type Hello, type Welcome } from '../protocol/hub-messages.js';
import type { Link, Rejoin, TransportSession } from '../protocol/transport.js';
import { HubClient, closedError, type HubClientHost } from './hub-client.js';

export interface HubPoolHost {
  readonly runtime: Runtime;
  readonly hasServer: boolean;
  session(): TransportSession;
  hello(): Promise<Hello>;
  welcomed(welcome: Welcome): void;
  pushed(hub: HubClient, topic: string, payload: unknown): void;
  /** The home hub came or went. */
  onlineChanged(online: boolean, greeted: boolean): void;
}

const MAX_REDIRECTS = 4;
const IDLE_MS = 5000;

/**
 * A client's connections to hubs. With a server, one is its home, and others last while it has lobbies on
 * other processes. Without a server, each lobby has a hub of its own.
 */
export class HubPool implements HubClientHost {
  readonly runtime: Runtime;
  readonly hubs = new Set<HubClient>();
  private homeHub: HubClient | undefined;
  private lastRequestId = 0;
  private justGreeted = false;
  private probe: HubClient | undefined;
  private closed = false;

  constructor(private readonly host: HubPoolHost) {
    this.runtime = host.runtime;
  }

  get online(): boolean {
    return this.host.hasServer ? !!this.homeHub?.online : [...this.hubs].some((hub) => hub.online);
  }

  get home(): HubClient {
    return (this.homeHub ??= [...this.hubs].find((hub) => hub.online) ?? this.at(''));
  }

  at(address: string): HubClient {
    if (this.closed) throw closedError();
    const bare = (other: string): string => other.replace(/^\+/, '');
    const hub = [...this.hubs].find((other) => bare(other.address) === bare(address)) ?? new HubClient(address, this);
    hub.address = address;
    this.hubs.add(hub);
    return hub;
  }

  /** Follows redirects. Resolves with the result and the hub that gave it. */
  async request<Result>(op: string, args: unknown, hub = this.home): Promise<[Result, HubClient]> {
    for (let redirects = 0; ; redirects++) {
      try {
        return [await hub.request<Result>(op, args), hub];
      } catch (error) {
        const { code, message } = error as NetError;
        if (code !== REDIRECT) throw error;
        if (redirects === MAX_REDIRECTS || !this.host.hasServer) {
          throw new NetError('service-unavailable', 'The hubs do not agree on who serves this. Try again shortly.');
        }
        hub = this.at(message);
        if (args && typeof args === 'object' && !Array.isArray(args)) args = { ...args, redirected: true };
      }
    }
  }

  close(): void {
    this.closed = true;
    this.probe?.close();
    for (const hub of this.hubs) this.retire(hub);
  }

  connect(address: string, rejoin?: Rejoin): Promise<Link> {
    return this.host.session().connect(address, rejoin);
  }

  hello(): Promise<Hello> {
    return this.host.hello();
  }

  nextRequestId(): number {
    return ++this.lastRequestId;
  }

  welcomed(hub: HubClient, welcome: Welcome): void {
    if (!this.host.hasServer) return;
    // Behind a load balancer, only the process's own address leads back to its lobbies.
    hub.address = welcome.hub || hub.address;
    const twin = [...this.hubs].find((other) => other !== hub && other.welcome?.boot === welcome.boot);
    if (twin) {
      if (this.homeHub === hub) this.homeHub = twin;
      this.hubs.delete(hub);
      return hub.close(new NetError('server-unreachable', 'The connection to the server moved. Try again.'));
    }
    this.justGreeted ||= hub === this.homeHub;
    this.host.welcomed(welcome);
  }

  pushed(hub: HubClient, topic: string, payload: unknown): void {
    if (topic !== 'hub.move') return this.host.pushed(hub, topic, payload);
    if (hub !== this.homeHub || !this.host.hasServer) return;
    this.homeHub = this.at(String(payload));
    this.callHome();
  }

  onlineChanged(hub: HubClient): void {
    if (hub !== this.homeHub && this.host.hasServer) return;
    const greeted = this.justGreeted;
    this.justGreeted = false;
    this.host.onlineChanged(this.online, greeted);
  }

  connectFailed(hub: HubClient): void {
    if (!this.host.hasServer || hub.address === '' || this.closed) return;
    if (hub.lobbies.size > 0) return void this.askAfter(hub);
    const wasHome = hub === this.homeHub;
    this.retire(hub);
    if (wasHome) this.callHome();
  }

  idle(hub: HubClient): void {
    const isSpare = hub !== this.homeHub && this.runtime.clock.now() - hub.usedAt > IDLE_MS;
    if (isSpare || !this.host.hasServer) this.retire(hub);
  }

  /** Connects to a new home, and keeps trying. The services then say again what the old home knew. */
  private callHome(): void {
    const { home } = this;
    home.persistent = true;
    this.host.onlineChanged(home.online, home.online);
  }

  private retire(hub: HubClient): void {
    hub.sayGoodbye();
    hub.close();
    this.hubs.delete(hub);
    if (hub === this.homeHub) this.homeHub = undefined;
  }

  /** Asks another process whether this one is gone, or only out of this client's reach. */
  private async askAfter(hub: HubClient): Promise<void> {
    if (this.probe) return;
    const ignore = (): void => {};
    // As a member of its own, since it may reach the very process, and must not take over the session there.
    const probe = new HubClient('', {
      runtime: this.runtime,
      connect: (address) => this.connect(address),
      hello: async () => ({ ...(await this.hello()), tabKey: randomId(this.runtime.random, 26) }),
      nextRequestId: () => this.nextRequestId(),
      ...{ welcomed: ignore, pushed: ignore, onlineChanged: ignore, connectFailed: ignore, idle: ignore },
    });
    this.probe = probe;
    const asked = [...this.hubs].find((other) => other.online) ?? probe;
    const alive = await asked.request('hub.alive', hub.address).catch(() => true);
    this.retire(probe);
    this.probe = undefined;
    if (!alive && !hub.online) for (const lobby of hub.lobbies.values()) lobby.close('server-lost');
  }
}
