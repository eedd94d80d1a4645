import { Lobby } from '../client/lobby.js';
import { Net, createNet } from '../client/net.js';
import type { NetOptions } from '../client/options.js';
import { requireArgument } from '../core/errors.js';
import type { P2P } from '../p2p/p2p.js';
import { createSceneSync, type Engine, type Space, type SyncView } from '../sync/index.js';
import { followP2P } from './scene-p2p.js';
import { Scope, unwrap } from './scope.js';

/** What a scene has of `Net`, just as `Net` has it. */
const SERVICES = [
  'id',
  'playerId',
  'isConnected',
  'logLevel',
  'lobbies',
  'matchmaking',
  'identity',
  'friends',
  'stats',
  'achievements',
  'leaderboards',
  'saves',
  'connect',
  'detectNat',
  'close',
  'on',
  'once',
  'off',
] as const;

const Services = class {} as new () => Pick<Net, (typeof SERVICES)[number]>;

const carriesPackets = (lobby: Lobby): boolean => lobby.topology !== 'connectionless';

/** The connection that an engine is given, or a new one from options. A new one is the engine's to close. */
export function resolveNet(source: Net | NetOptions | undefined): Net {
  return source instanceof Net ? source : createNet(source);
}

/**
 * A scene's view of the game's connection, with the services of `Net`. The listeners, kinds and objects that are
 * added through it go when the scene does, and no promise of it settles after that. The connection and its lobbies stay.
 */
export class SceneNet<Base = object, Extra = unknown, Usual extends Space = Space> extends Services {
  /** Transform sync in the scene's lobby. Kinds may be defined before there is one. */
  readonly sync!: SyncView<Base, Extra, Usual>;
  /** Packets and topics in the scene's lobby. Listeners may be added before there is one, and follow it. */
  readonly p2p!: P2P;
  private scope!: Scope;
  private picked: Lobby | undefined;
  private stopRun: (() => void) | undefined;

  /** @internal */
  constructor(
    /** The game's connection itself, for listeners and requests that must outlive the scene. */
    readonly shared: Net,
    private readonly engine: unknown,
  ) {
    super();
    for (const name of SERVICES) {
      Object.defineProperty(this, name, {
        get: () => this.scope.wrap(shared)[name],
        set: (value) => Reflect.set(shared, name, value),
      });
    }
  }

  /** The scene's lobby: the one given to `useLobby`, or else the one last joined that carries packets. */
  get lobby(): Lobby | null {
    return this.scope.wrap(this.find() ?? null);
  }

  /** Makes a joined lobby the scene's, until it closes or the scene ends. `null` goes back to the one last joined. */
  useLobby(lobby: Lobby | null): void {
    const picked = unwrap(lobby) ?? undefined;
    const isJoined = !picked || this.shared.lobbies.joined.includes(picked);
    requireArgument(isJoined, 'useLobby takes a lobby that this member is in, or null.');
    this.picked = picked;
    this.follow();
  }

  /** @internal Begins a run of the scene. */
  start(): void {
    this.end();
    const scope = (this.scope = Scope.open(this.shared));
    const createSync = (): SyncView<Base, Extra, Usual> =>
      createSceneSync(this.shared.core.runtime.report, this.engine as Engine<Base, Extra>);
    const lobbySyncs = new Map<Lobby, SyncView<Base, Extra, Usual>>();
    scope.syncOf = (lobby) => {
      if (!lobbySyncs.has(lobby)) lobbySyncs.set(lobby, createSync()).get(lobby)!.bind(lobby.sync);
      return lobbySyncs.get(lobby);
    };
    this.picked = undefined;
    Object.assign(this, { sync: createSync(), p2p: followP2P(scope, () => this.find()?.p2p) });
    this.lobbies.on('join', () => this.follow());
    this.lobbies.on('leave', (lobby) => {
      lobbySyncs.delete(unwrap(lobby));
      this.follow();
    });
    this.stopRun = () => {
      for (const sync of [this.sync, ...lobbySyncs.values()]) sync.dispose();
      scope.end();
    };
    this.follow();
  }

  /** @internal Ends the run, if there is one. */
  end(): void {
    const { stopRun } = this;
    this.stopRun = undefined;
    stopRun?.();
  }

  /** @internal Called when the scene's lobby may have changed. */
  protected follow(): void {
    if (!this.stopRun) return;
    this.sync.bind(this.find()?.sync);
    this.scope.refresh();
  }

  /** @internal A view for listeners that follow the scene's lobby. */
  protected followLobby(): Pick<Lobby, 'on'> {
    return this.scope.view(Object.create(Lobby.prototype), () => this.find());
  }

  private find(): Lobby | undefined {
    const { joined } = this.shared.lobbies;
    return joined.includes(this.picked!) ? this.picked : joined.findLast(carriesPackets);
  }
}
