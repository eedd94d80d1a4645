import { NetError } from '../../core/errors.js';
import type { LobbyState } from '../../protocol/lobby-state.js';
import type {
  Callee,
  Link,
  NatType,
  Rejoin,
  Switchboard,
  TransportContext,
  TransportSession,
} from '../../protocol/transport.js';
import { HUB_LABEL, type Phone } from './host-calls.js';
import { HostFinder } from './host-finder.js';

export interface ServerlessOptions {
  readonly name: string;
  /** Names the signalling service. A device keeps its identity and progress apart for each realm. */
  readonly realm: string;
  /**
   * Claims an address, and takes calls at it. A page listens at its own address and, while it hosts, at the
   * lobby's too. Rejects with the code `address-taken` if someone holds the address, and `server-unreachable`
   * if signalling is down. The switchboard's `dial` rejects with `peer-not-found` if nobody holds the address
   * that it is given.
   */
  listen(address: string, callee: Callee, context: TransportContext): Promise<Switchboard>;
  detectNat?(context: TransportContext): Promise<NatType>;
}

/** One page's signalling, shared by the hubs that it hosts or follows and by its links to other members. */
export class ServerlessSession implements TransportSession, Phone {
  private readonly lobbies = new Map<string, HostFinder>();
  private readonly memberCallees = new Set<Callee>();
  private own: Promise<Switchboard> | undefined;
  private closed = false;

  constructor(
    private readonly options: ServerlessOptions,
    readonly context: TransportContext,
  ) {}

  async connect(hub: string, rejoin?: Rejoin): Promise<Link> {
    // A member who has lost signalling may still take its lobby over, and keep the links that it has.
    if (!rejoin) await this.ownSwitchboard();
    const code = hub.replace(/^\+/, '');
    for (const [other, lobby] of this.lobbies) if (other !== code && lobby.idle) this.lobbies.delete(other);
    const lobby = this.lobbies.get(code) ?? new HostFinder(code, this);
    this.lobbies.set(code, lobby);
    const link = await lobby.connect(code !== hub, rejoin);
    if (this.closed) lobby.close();
    return link;
  }

  standBy(code: string, state: LobbyState | null): void {
    this.lobbies.get(code)?.standBy(state);
  }

  openSwitchboard(callee: Callee): Switchboard {
    this.memberCallees.add(callee);
    return {
      dial: async (address, label, relay) => (await this.ownSwitchboard()).dial(address, label, relay),
      close: () => void this.memberCallees.delete(callee),
    };
  }

  async detectNat(): Promise<NatType> {
    return (await this.options.detectNat?.(this.context)) ?? 'unknown';
  }

  close(): void {
    this.closed = true;
    for (const lobby of this.lobbies.values()) lobby.close();
    this.own?.then(
      (switchboard) => switchboard.close(),
      () => {},
    );
  }

  async dial(address: string, label: string): Promise<Link> {
    return (await this.ownSwitchboard()).dial(address, label, this.context.relay);
  }

  async listen(address: string): Promise<Switchboard> {
    if (this.closed) throw new NetError('closed', 'This connection is closed.');
    const memberCallee = (from: string, label: string): Callee | undefined =>
      [...this.memberCallees].find((callee) => callee.admit(from, label));
    const lobbyOf = (label: string): HostFinder | undefined => this.lobbies.get(HUB_LABEL.exec(label)?.[1] ?? '');
    const callee: Callee = {
      admit: (from, label) =>
        lobbyOf(label) ? this.context.relay : (memberCallee(from, label)?.admit(from, label) ?? null),
      accept(link, from, label) {
        const [lobby, member] = [lobbyOf(label), memberCallee(from, label)];
        if (lobby) lobby.accept(link, from, HUB_LABEL.exec(label)![2]!);
        else if (member) member.accept(link, from, label);
        else link.close();
      },
    };
    return this.options.listen(address, callee, this.context);
  }

  private ownSwitchboard(): Promise<Switchboard> {
    this.own ??= this.listen(this.context.address).catch((error: unknown) => {
      this.own = undefined;
      throw error;
    });
    return this.own;
  }
}
