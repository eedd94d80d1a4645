import { Emitter } from '../core/emitter.js';
import { NetError } from '../core/errors.js';
import { randomId } from '../core/random.js';
import type { Runtime } from '../core/runtime.js';
import { requireValue } from '../core/values.js';
import type { Impairment } from '../p2p/post.js';
import type { Hello, Welcome } from '../protocol/hub-messages.js';
import { addressOf, memberIdOf } from '../protocol/ids.js';
import { PROTOCOL_VERSION } from '../protocol/limits.js';
import type { LobbyState } from '../protocol/lobby-state.js';
import type { Transport, TransportSession } from '../protocol/transport.js';
import type { SyncOptions } from '../sync/index.js';
import { closedError, type HubClient } from './hub-client.js';
import { HubPool, type HubPoolHost } from './hub-pool.js';
import { Lobbies, type JoinOptions } from './lobbies.js';
import type { LobbyReplica, ReplicaHost } from './lobby-replica.js';
import { needsServer, type Lobby } from './lobby.js';
import type { NetOptions } from './options.js';
import type { IdentitySource, ServiceContext, ServiceEvents } from './service-context.js';
import { browserTab, readTabMemory, writeTabMemory, type TabMemory } from './tab.js';

interface CoreEvents extends ServiceEvents {
  /** Unlike `online`, only when the state changes. */
  onlinechange: [online: boolean];
}

/** The inside of a `Net`: who this page is, and how its lobbies and services reach hubs. */
export class NetCore extends Emitter<CoreEvents> implements HubPoolHost, ReplicaHost {
  readonly transport: Transport | undefined;
  readonly hasServer: boolean;
  readonly syncOptions: SyncOptions | undefined;
  readonly memory: TabMemory;
  readonly memberId: string;
  readonly pool: HubPool;
  readonly lobbies: Lobbies;
  identity!: IdentitySource;
  impairment: Impairment | null = null;
  online = false;
  ended = false;
  private readonly instance: string;
  private readonly pushHandlers = new Map<string, (payload: never, hub: HubClient) => void>();
  private readonly stopWatchingTab: () => void;
  private openSession: TransportSession | undefined;

  constructor(
    readonly options: NetOptions,
    readonly runtime: Runtime,
  ) {
    super(runtime.report);
    const { transport, game = '' } = options;
    this.transport = transport;
    this.hasServer = !!transport?.hasServer;
    this.syncOptions = options.sync;
    const tab = transport?.environment?.tab ?? browserTab;
    const memoryKey = `scenelink:tab:${transport?.realm}:${game}`;
    this.memory = readTabMemory(tab.take(memoryKey), runtime.random);
    this.memberId = memberIdOf(this.memory.tabKey);
    this.instance = randomId(runtime.random, 6);
    this.pool = new HubPool(this);
    this.lobbies = new Lobbies(this);
    this.onPush<NetError>('hub.error', ({ code, message }) => runtime.report(new NetError(code, message)));
    this.onPush('hub.replaced', () => {
      this.close();
      runtime.report(new NetError('replaced', 'Another page has taken over as this member. Reload to play here.'));
    });
    this.stopWatchingTab = tab.onUnload(() => {
      this.emit('unload');
      tab.leave(memoryKey, writeTabMemory({ ...this.memory, codes: this.joined.map(({ code }) => code) }));
      for (const lobby of this.joined) lobby.p2p.flush();
      for (const hub of this.pool.hubs) hub.sayGoodbye();
    });
  }

  get joined(): readonly Lobby[] {
    return this.lobbies.joined;
  }

  /** This core, as the player services see it. */
  get context(): ServiceContext {
    return this as Omit<NetCore, 'on'> as NetCore & Pick<ServiceContext, 'on'>;
  }

  session(): TransportSession {
    if (this.ended) throw closedError();
    if (!this.transport) throw new NetError('unsupported', 'This needs a transport, such as hybrid({ url }).');
    const { game = '', version = '', relay = 'allow' } = this.options;
    const address = addressOf(this.memberId, this.instance);
    return (this.openSession ??= this.transport.open({ address, game, version, relay, runtime: this.runtime }));
  }

  async hello(): Promise<Hello> {
    const { deviceKey, token, name } = await this.identity.credentials();
    const { game = '', version = '', relay = 'allow', serverKey } = this.options;
    return {
      protocol: PROTOCOL_VERSION,
      game,
      version,
      tabKey: this.memory.tabKey,
      instance: this.instance,
      load: this.memory.load,
      // Others need not dial a member whose transport only relays.
      relay: this.session().openSwitchboard ? relay : 'force',
      deviceKey,
      name,
      // A hub in a player's page is told no secret of a server.
      ...(this.hasServer && { token, serverKey }),
    };
  }

  async request<Result>(op: string, args?: unknown): Promise<Result> {
    if (!this.hasServer) throw needsServer(`'${op}'`);
    requireValue(args ?? null, 'The argument');
    return (await this.pool.request<Result>(op, args))[0];
  }

  async requestIn<Result>(lobby: Lobby, op: string, value?: unknown): Promise<Result> {
    if (!this.hasServer) throw needsServer(`'${op}'`);
    return lobby.replica.request(op, value);
  }

  onPush<Payload>(topic: string, handler: (payload: Payload, hub: HubClient) => void): void {
    this.pushHandlers.set(topic, handler);
  }

  announceName(name: string): void {
    // A hub that misses this gets the name with the next hello.
    for (const hub of this.pool.hubs) if (hub.link) hub.request('name', name).catch(() => {});
  }

  join(code: string, options?: JoinOptions): Promise<Lobby> {
    return this.lobbies.join(code, options);
  }

  welcomed(welcome: Welcome): void {
    this.identity.welcomed(welcome);
  }

  pushed(hub: HubClient, topic: string, payload: unknown): void {
    // Another player's page may speak for its lobby, and for nothing else.
    if (this.hasServer || topic.startsWith('lobby.')) this.pushHandlers.get(topic)?.(payload as never, hub);
  }

  onlineChanged(online: boolean, greeted: boolean): void {
    const changed = online !== this.online;
    this.online = online;
    if (this.ended) return;
    if (this.hasServer && (changed || greeted)) this.emit(online ? 'online' : 'offline');
    if (changed) this.emit('onlinechange', online);
  }

  standBy(code: string, state: LobbyState | null): void {
    this.openSession?.standBy?.(code, state);
  }

  closed(replica: LobbyReplica): void {
    this.lobbies.forget(replica);
  }

  close(): void {
    this.ended = true;
    this.stopWatchingTab();
    for (const { replica } of this.joined) replica.close('disconnected');
    this.pool.close();
    this.openSession?.close();
    this.openSession = undefined;
  }
}
