import { NetError } from '../core/errors.js';
import { KeyedBuckets } from '../core/rate-limit.js';
import { REDIRECT } from '../protocol/hub-messages.js';
import { randomCode } from '../protocol/ids.js';
import { MAX_LOBBY_DATA_BYTES } from '../protocol/limits.js';
import {
  mergeData,
  type LobbyChange,
  type LobbyData,
  type LobbyState,
  type Topology,
  type Visibility,
} from '../protocol/lobby-state.js';
import type { SharedTable } from './cluster.js';
import type { DirectoryEntry } from './directory.js';
import type { Hub } from './hub.js';
import { Tally } from './limits.js';
import { LobbyAuthority, type LobbyHost } from './lobby-authority.js';
import { requireSize } from './schemas.js';
import type { Session } from './session.js';

export interface LobbyPlan {
  topology?: Topology;
  maxMembers?: number;
  visibility?: Visibility;
  joinable?: boolean;
  password?: string;
  data?: LobbyData;
}

type Guesser = Pick<Session, 'id' | 'origin'>;

const DEFAULT_MAX_MEMBERS = 8;
const UNLISTED_CHANGES: readonly LobbyChange['type'][] = ['member', 'part', 'memberData', 'blob', 'owner', 'message'];

export const lobbyNotFound = (): NetError =>
  new NetError(
    'lobby-not-found',
    'No lobby has this code. Check the code, and that both players run the same game and version.',
  );

/** The lobbies of one hub, and its view of those on the others. */
export class LobbyRegistry {
  /** By code. */
  readonly local = new Map<string, LobbyAuthority>();
  /** By code. */
  readonly directory: SharedTable<DirectoryEntry>;
  /** Decides who may enter a `friends` lobby without a pass. The friends service replaces it. */
  isFriendOfMember: (session: Session, lobby: LobbyAuthority) => Promise<boolean> = () => Promise.resolve(false);
  private readonly perOrigin = new Tally();
  private readonly wrongGuesses: KeyedBuckets;
  private readonly host: LobbyHost;
  private lastHandle = 0;

  constructor(private readonly hub: Hub) {
    this.directory = hub.cluster.table('lobbies');
    this.wrongGuesses = new KeyedBuckets(hub.limits.wrongGuesses);
    this.host = {
      clock: hub.clock,
      seatMs: hub.seatMs,
      charterFor: ({ state, founder }) =>
        hub.fixedCode ? null : hub.signer.sign('charter', hub.boot, charterContext(state, founder)),
      changed: (lobby, change) => {
        if (lobby.closed) return;
        if (!change || !UNLISTED_CHANGES.includes(change.type)) this.publish(lobby);
        hub.emit('lobbychange', lobby, change);
      },
      closed: (lobby) => {
        this.local.delete(lobby.state.code);
        this.directory.write(lobby.state.code, null);
        if (lobby.founder.origin) this.perOrigin.add(lobby.founder.origin, -1);
        hub.emit('lobbyclose', lobby);
      },
    };
  }

  /** The lobbies, on any process, that this client's game and version may meet. */
  entriesFor({ game, version }: Pick<Session, 'game' | 'version'>): DirectoryEntry[] {
    return [...this.directory.values()].filter((entry) => entry.game === game && entry.version === version);
  }

  /** The lobby, if it is on this process and of this client's game and version. */
  find({ game, version }: Pick<Session, 'game' | 'version'>, code: string): LobbyAuthority | undefined {
    const lobby = this.local.get(code);
    return lobby?.founder.game === game && lobby.founder.version === version ? lobby : undefined;
  }

  /** Makes an empty lobby, which the first to be admitted owns. Admit someone, or give out passes, at once. */
  create(
    session: Pick<Session, 'id'> & LobbyAuthority['founder'],
    plan: LobbyPlan,
    name: string | null = null,
  ): LobbyAuthority {
    this.hub.requireOpen();
    const { topology = 'star-ownership-transition', maxMembers = DEFAULT_MAX_MEMBERS } = plan;
    const { visibility = 'public', joinable = true } = plan;
    const data = mergeData({}, plan.data ?? {});
    requireSize(data, MAX_LOBBY_DATA_BYTES, "The lobby's data");
    const code = this.newCode();
    const settings = { maxMembers, visibility, joinable, password: this.sealPassword(code, plan.password), bans: [] };
    const empty = { blob: null, term: 1, lastSlot: 0, members: [], messages: [], departures: [] };
    return this.open({ code, name, topology, settings, data, ownerId: session.id, ...empty }, session);
  }

  /** Runs a lobby from its state: a new one, or one that another hub ran before. */
  open(state: LobbyState, { game, version, origin }: LobbyAuthority['founder']): LobbyAuthority {
    const { lobbies, lobbiesPerAddress } = this.hub.limits;
    if (this.local.size >= lobbies) {
      throw new NetError('limit-reached', `The server already runs ${lobbies} lobbies. Try again later.`);
    }
    if (origin && this.perOrigin.of(origin) >= lobbiesPerAddress) {
      throw new NetError('limit-reached', `Your network already has ${lobbiesPerAddress} lobbies. Leave one first.`);
    }
    if (origin) this.perOrigin.add(origin, 1);
    const lobby = new LobbyAuthority(state, ++this.lastHandle, { game, version, origin }, this.host);
    this.local.set(state.code, lobby);
    this.publish(lobby);
    return lobby;
  }

  /** True if an earlier run of this server named the session as the owner of this state. */
  honoursCharter(session: Session, state: LobbyState, charter: string): boolean {
    const boot = this.hub.signer.open('charter', charter, charterContext(state, session));
    return boot !== undefined && boot !== this.hub.boot && state.ownerId === session.id;
  }

  sealPassword(code: string, password: string | null | undefined): string | null {
    return password ? this.hub.signer.digest('password', code, password.normalize()) : null;
  }

  /** Call before looking at a code or a password, so that a spent guesser learns nothing. */
  requireGuessesLeft({ id, origin }: Guesser): void {
    if (this.wrongGuesses.has(origin ?? id, this.hub.clock.now())) return;
    throw new NetError('rate-limited', 'Too many wrong codes or passwords came from your network. Wait a moment.');
  }

  chargeGuess({ id, origin }: Guesser): void {
    this.wrongGuesses.take(origin ?? id, this.hub.clock.now());
  }

  /** For a code that is not on this process: rejects with a redirect to its process, or with `lobby-not-found`. */
  async locate(session: Session, code: string): Promise<never> {
    const elsewhere = (): DirectoryEntry | undefined =>
      this.directory.find(code).find(([address]) => address !== this.hub.cluster.address)?.[1];
    if (!elsewhere()) {
      this.chargeGuess(session);
      await this.hub.cluster.settle();
    }
    const entry = elsewhere();
    throw entry ? new NetError(REDIRECT, entry.hub) : lobbyNotFound();
  }

  tick(now: number, stalledMs: number): void {
    for (const lobby of this.local.values()) lobby.tick(now, stalledMs);
    this.wrongGuesses.sweep(now);
  }

  private newCode(): string {
    const { fixedCode, random } = this.hub;
    if (fixedCode && this.local.size > 0) throw new NetError('lobby-full', 'Another lobby already has this code.');
    for (;;) {
      const code = fixedCode ?? randomCode(random);
      if (this.directory.find(code).length === 0) return code;
    }
  }

  private publish({ state, info, founder: { game, version }, createdAt }: LobbyAuthority): void {
    const hub = this.hub.cluster.address;
    this.directory.write(state.code, { info, hub, game, version, name: state.name, createdAt });
  }
}

function charterContext(state: LobbyState, { game, version }: Pick<Session, 'game' | 'version'>): string {
  return JSON.stringify([state.code, state.ownerId, state.term, game, version]);
}
