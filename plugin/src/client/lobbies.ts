import { Emitter } from '../core/emitter.js';
import { NetError, requireArgument } from '../core/errors.js';
import { requireValue } from '../core/values.js';
import type { ListOptions, LobbyInfo, LobbyPushes } from '../protocol/hub-messages.js';
import { codeForName, parseCode, randomCode } from '../protocol/ids.js';
import type { LobbyCloseReason, Topology, Visibility } from '../protocol/lobby-state.js';
import { openSwitchboard } from './direct-calls.js';
import type { HubClient } from './hub-client.js';
import { LobbyReplica } from './lobby-replica.js';
import { requireVisibility, type DataPatch, type Lobby } from './lobby.js';
import type { NetCore } from './net-core.js';

export interface JoinOptions {
  password?: string;
  /** This member's first data, which the others have by the time they hear of it. */
  memberData?: DataPatch;
  /** With `manual`, no packets flow to or from a member until `lobby.connections` has agreed to it. */
  connections?: 'automatic' | 'manual';
}

export interface CreateOptions extends JoinOptions {
  /** `star-ownership-transition` by default. */
  topology?: Topology;
  /** 8 by default, and 250 at most. */
  maxMembers?: number;
  /** `public` by default. */
  visibility?: Visibility;
  /** True by default. */
  joinable?: boolean;
  data?: DataPatch;
}

export interface LobbiesEvents {
  /** This member has entered a lobby, by whatever call. It comes before that call resolves. */
  join: [lobby: Lobby];
  leave: [lobby: Lobby, reason: LobbyCloseReason];
}

const ENTRY_OPS = ['lobby.create', 'lobby.join', 'lobby.joinOrCreate'];
/** Without a server: how many lobbies of one name are tried before giving up. */
const MAX_NAMESAKES = 32;

/** Makes, finds and joins lobbies. A member may be in many at once. */
export class Lobbies extends Emitter<LobbiesEvents> {
  private current: readonly Lobby[] = [];

  /** @internal */
  constructor(private readonly core: NetCore) {
    super(core.runtime.report);
    const handle = <Topic extends keyof LobbyPushes>(
      topic: Topic,
      handler: (payload: LobbyPushes[Topic], hub: HubClient) => void,
    ): void => core.onPush(topic, handler);
    handle('lobby.state', (payload, hub) => this.takeState(payload, hub));
    handle('lobby.change', ({ code, change }, hub) => hub.lobbies.get(code)?.apply(change));
    handle('lobby.close', ({ code, reason }, hub) => hub.lobbies.get(code)?.close(reason));
    handle('lobby.charter', ({ code, charter }, hub) => Object.assign(hub.lobbies.get(code) ?? {}, { charter }));
  }

  /** The lobbies that this member is in, in the order joined. */
  get joined(): readonly Lobby[] {
    return this.current;
  }

  /** Makes a lobby and joins it as its owner. */
  async create(options: CreateOptions = {}): Promise<Lobby> {
    return this.enter('lobby.create', { options }, `+${randomCode(this.core.runtime.random)}`);
  }

  /** Joins by id, by code as a player types it, or by a link that holds the code. */
  async join(idOrCode: string, options: JoinOptions = {}): Promise<Lobby> {
    requireArgument(typeof idOrCode === 'string', "join takes a lobby's id or code.");
    const code = parseCode(idOrCode);
    if (!code) throw new NetError('lobby-not-found', "That is no lobby's code. A code has 8 letters and digits.");
    return this.find((replica) => replica.state.code === code) ?? this.enter('lobby.join', { code, options }, code);
  }

  /** Joins the oldest lobby of this name that has room, or makes one with `options`. */
  async joinOrCreate(name: string, options: CreateOptions = {}): Promise<Lobby> {
    requireArgument(typeof name === 'string', 'joinOrCreate takes a name.');
    name = name.normalize();
    const { game = '', version = '' } = this.core.options;
    for (let index = 0; ; index++) {
      try {
        const known = this.find((replica) => replica.state.name === name);
        return (
          known ??
          (await this.enter('lobby.joinOrCreate', { name, options }, `+${codeForName(game, version, name, index)}`))
        );
      } catch (error) {
        if (this.core.hasServer || (error as NetError).code !== 'lobby-full' || index === MAX_NAMESAKES) throw error;
      }
    }
  }

  /** The `public` and `invisible` lobbies of this game and version, oldest first. */
  async list(options: ListOptions = {}): Promise<LobbyInfo[]> {
    requireValue(options, 'The options', false);
    return this.core.request('lobby.list', { options });
  }

  /** After a reload, takes back the seats that are still kept. Joining one of those lobbies again does the same. */
  async resume(): Promise<Lobby[]> {
    const attempts = this.core.memory.codes.map(async (code) => {
      try {
        const known = this.find((replica) => replica.state.code === code);
        return [known ?? (await this.enter('lobby.join', { code, options: {}, seatedOnly: true }, code))];
      } catch (error) {
        if ((error as NetError).code !== 'lobby-not-found') throw error;
        return [];
      }
    });
    return (await Promise.all(attempts)).flat();
  }

  /** @internal */
  forget({ lobby, hub, closeReason }: LobbyReplica): void {
    this.current = this.current.filter((other) => other !== lobby);
    if (hub.lobbies.size === 0) {
      hub.switchboard?.close();
      hub.switchboard = undefined;
    }
    this.emit('leave', lobby, closeReason!);
  }

  private find(matches: (replica: LobbyReplica) => boolean): Lobby | undefined {
    return this.current.find(({ replica }) => !replica.leaving && matches(replica));
  }

  /** `address` says where the lobby's hub is if there is no server. */
  private async enter(
    op: string,
    args: { options: CreateOptions } & Record<string, unknown>,
    address: string,
  ): Promise<Lobby> {
    const { core } = this;
    requireValue(args.options, 'The options', false);
    requireVisibility(args.options?.visibility, core.hasServer);
    if (!core.session().openSwitchboard && core.options.relay === 'never') {
      throw new NetError('unsupported', "This transport only relays. Use hybrid or peerjs with relay: 'never'.");
    }
    await Promise.all(this.current.map(({ replica }) => replica.leaving));
    const [code, hub] = await core.pool.request<string>(op, args, core.hasServer ? undefined : core.pool.at(address));
    // The state that came with the seat was lost if the link broke just then.
    if (!hub.lobbies.has(code)) {
      const { connections } = args.options;
      await hub.request('lobby.join', { code, options: { connections }, seatedOnly: true });
    }
    const replica = hub.lobbies.get(code);
    if (!replica) throw new NetError('lobby-not-found', 'The lobby closed just as you joined it.');
    return replica.lobby;
  }

  private takeState({ state, handle }: LobbyPushes['lobby.state'], hub: HubClient): void {
    const { core } = this;
    const known = hub.lobbies.get(state.code);
    if (known?.isSameStay(state)) return known.adopt(state, handle);
    known?.close('disconnected');
    const self = state.members.find(({ id }) => id === core.memberId);
    if (!self) return;
    // A seat that nobody waits for, as after a timeout, would be a ghost.
    if (!hub.isAwaiting(...ENTRY_OPS)) {
      return void hub.request('lobby.leave', { code: state.code, value: self.slot }).catch(() => {});
    }
    const replica = new LobbyReplica(state, hub, core);
    hub.lobbies.set(state.code, replica);
    if (replica.mesh.carriesPackets && self.relay !== 'force') {
      hub.switchboard ??= openSwitchboard(core.session(), hub, core.runtime);
    }
    replica.adopt(state, handle);
    this.current = [...this.current, replica.lobby];
    this.emit('join', replica.lobby);
  }
}
