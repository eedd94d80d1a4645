import { TokenBucket } from '../../core/rate-limit.js';
import { sameValue } from '../../core/values.js';
import type { LobbyChange, LobbyData, MemberState } from '../../protocol/lobby-state.js';
import type { Appearance, Friend, FriendLobby, Relation } from '../../protocol/social.js';
import type { SharedTable } from '../cluster.js';
import type { Hub } from '../hub.js';
import type { LobbyAuthority, Seat } from '../lobby-authority.js';
import type { Session } from '../session.js';
import { playerKey } from './friendship-store.js';
import { RATES, onSweep } from './limits.js';

/** A tab in which a player shows as online. */
interface Page {
  readonly memberId: string;
  readonly name: string;
  readonly version: string;
  readonly presence: LobbyData;
  readonly changedAt: number;
}

/** The lobby that friends may see a page in. A lobby that they may not see is never written. */
interface Whereabouts {
  readonly code: string;
  readonly version: string;
  readonly joinedAt: number;
  readonly lobby: FriendLobby;
}

interface LocalPage {
  appearance: Appearance;
  changedAt: number;
  /** Where the page was last published. */
  key?: string;
  readonly budget: TokenBucket;
}

type Viewer = Pick<Session, 'game' | 'version'>;

const MEMBER_SEPARATOR = '\n';

const isShown = ({ lobby }: Seat): boolean => ['public', 'friends'].includes(lobby.state.settings.visibility);

/** Who is online, what they do and where they play. A page's process tells the first two, a lobby's the third. */
export class Presence {
  /** Called with a player's key. */
  onchange: ((key: string) => void) | null = null;
  /** By player key. */
  private readonly pages: SharedTable<Page[]>;
  /** By player key and member id. */
  private readonly whereabouts: SharedTable<Whereabouts>;
  private readonly localPages = new Map<Session, LocalPage>();
  private readonly heldBack = new Set<Session>();
  private readonly located = new Map<Session, { key: string; row: Whereabouts }>();
  private readonly joinedAt = new WeakMap<MemberState, number>();

  constructor(private readonly hub: Hub) {
    this.pages = hub.cluster.table('presence');
    this.whereabouts = hub.cluster.table('whereabouts');
    this.pages.onchange = (key) => {
      for (const { memberId } of this.pagesOf(key)) this.locate(hub.sessions.get(memberId));
      this.onchange?.(key);
    };
    this.whereabouts.onchange = (key) => this.onchange?.(key.split(MEMBER_SEPARATOR)[0]!);
    hub.on('identitychange', (session) => this.publishSoon(session));
    hub.on('sessionclose', (session) => {
      this.publish(session);
      this.localPages.delete(session);
      this.locate(session);
    });
    hub.on('lobbychange', (lobby, change) => this.follow(lobby, change));
    hub.on('lobbyclose', (lobby) => this.locateSoon([...lobby.seats.keys()]));
    hub.on('tick', () => [...this.heldBack].forEach((session) => this.publishSoon(session)));
    // Counts of members wait for this, or each arrival in a full lobby would write a row for everyone in it.
    onSweep(hub, () => {
      if (this.pages.shards.size + this.located.size > 0) hub.sessions.forEach((session) => this.locate(session));
    });
  }

  set(session: Session, appearance: Appearance): void {
    const { clock } = this.hub;
    const earlier = this.localPages.get(session);
    if (sameValue(earlier?.appearance, appearance)) return;
    const budget = earlier?.budget ?? new TokenBucket(RATES.presence, clock.now());
    this.localPages.set(session, { appearance, changedAt: clock.wallNow(), key: earlier?.key, budget });
    if (appearance.hidden) this.publish(session);
    else this.publishSoon(session);
  }

  /** A player as the viewer may see them. `name` is the stored one. */
  describe(viewer: Viewer, playerId: string, relation: Relation, name = ''): Friend {
    const [page] = relation === 'friend' ? this.pagesOf(playerKey(viewer.game, playerId)) : [];
    const lobby = (page && this.whereIs(viewer, playerId)?.lobby) ?? null;
    return { playerId, name: page?.name ?? name, relation, online: !!page, presence: page?.presence ?? {}, lobby };
  }

  whereIs({ game, version }: Viewer, playerId: string): Whereabouts | undefined {
    const key = playerKey(game, playerId);
    return this.pagesOf(key)
      .flatMap(({ memberId }) => this.whereabouts.find(key + MEMBER_SEPARATOR + memberId).map(([, row]) => row))
      .filter((row) => row.version === version)
      .sort((a, b) => b.joinedAt - a.joinedAt)[0];
  }

  /** The one that changed last comes first. */
  pagesOf(key: string): Page[] {
    return this.pages
      .find(key)
      .flatMap(([, pages]) => pages)
      .sort((a, b) => b.changedAt - a.changedAt);
  }

  private publishSoon(session: Session): void {
    const local = this.localPages.get(session);
    if (local?.budget.take(this.hub.clock.now())) this.publish(session);
    else if (local) this.heldBack.add(session);
  }

  private publish(session: Session): void {
    this.heldBack.delete(session);
    const local = this.localPages.get(session);
    if (!local) return;
    const { id: memberId, name, version } = session;
    const { appearance, changedAt, key: earlierKey } = local;
    const key = session.closed || appearance.hidden ? undefined : playerKey(session.game, session.playerId);
    const othersAt = (at: string): Page[] =>
      (this.pages.shards.get(this.hub.cluster.address)?.get(at) ?? []).filter((page) => page.memberId !== memberId);
    local.key = key;
    if (earlierKey && earlierKey !== key) {
      const others = othersAt(earlierKey);
      this.pages.write(earlierKey, others.length > 0 ? others : null);
    }
    if (key)
      this.pages.write(key, [{ memberId, name, version, presence: appearance.presence, changedAt }, ...othersAt(key)]);
  }

  private follow(lobby: LobbyAuthority, change: LobbyChange | undefined): void {
    if (change?.type === 'join') {
      this.joinedAt.set(change.member, this.hub.clock.wallNow());
      this.locateSoon([change.member.id]);
    } else if (change?.type === 'leave') this.locateSoon([change.id]);
    else if (change?.type === 'settings') this.locateSoon([...lobby.seats.keys()]);
  }

  /** A newcomer's session gets its seat only after the change is announced. */
  private locateSoon(memberIds: string[]): void {
    if (this.pages.shards.size === 0) return;
    this.hub.clock.defer(() => memberIds.forEach((id) => this.locate(this.hub.sessions.get(id))));
  }

  private locate(session: Session | undefined): void {
    if (!session) return;
    const earlier = this.located.get(session);
    const player = playerKey(session.game, session.playerId);
    const key = player + MEMBER_SEPARATOR + session.id;
    const isOnline = !session.closed && this.pagesOf(player).some(({ memberId }) => memberId === session.id);
    const row = isOnline ? this.whereaboutsOf(session, earlier?.row.code) : undefined;
    if (earlier && (!row || earlier.key !== key)) {
      this.located.delete(session);
      this.whereabouts.write(earlier.key, null);
    }
    if (row && !sameValue(earlier, { key, row })) {
      this.located.set(session, { key, row });
      this.whereabouts.write(key, row);
    }
  }

  private whereaboutsOf(session: Session, earlierCode = ''): Whereabouts | undefined {
    // Between links a session holds no seats, though it has not left them.
    const kept = this.hub.lobbies.local.get(earlierCode)?.seats.get(session.id) ?? [];
    const timeOf = ({ member }: Seat): number => this.joinedAt.get(member) ?? 0;
    const [seat] = [...session.seats.values()]
      .concat(kept)
      .filter(isShown)
      .sort((a, b) => timeOf(b) - timeOf(a));
    if (!seat) return undefined;
    const { code, memberCount, maxMembers, joinable, freeSeats, hasPassword } = seat.lobby.info;
    const lobby = { memberCount, maxMembers, joinable: joinable && freeSeats > 0, hasPassword };
    return { code, version: session.version, joinedAt: timeOf(seat), lobby };
  }
}
