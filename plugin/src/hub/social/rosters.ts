import { describeError } from '../../core/errors.js';
import type { FriendsUpdate } from '../../protocol/social.js';
import type { SharedTable } from '../cluster.js';
import type { Hub } from '../hub.js';
import type { Session } from '../session.js';
import { playerKey, relationOf, type FriendshipStore, type Tie } from './friendship-store.js';
import type { Invitations } from './invitations.js';
import { onSweep } from './limits.js';
import type { Presence } from './presence.js';

/** The stored names of players, by id. An id that no player has is left out. */
export type NameLookup = (game: string, playerIds: readonly string[]) => Promise<ReadonlyMap<string, string>>;

/** One player's ties, held while any of their pages on this process watches them. */
interface Roster {
  readonly key: string;
  readonly game: string;
  readonly playerId: string;
  readonly sessions: Set<Session>;
  /** The sessions that are owed everything. */
  readonly newcomers: Set<Session>;
  /** The other players of whom all sessions are owed news. */
  readonly changed: Set<string>;
  ties: ReadonlyMap<string, Tie>;
  names: Map<string, string>;
  hasNewInvitation: boolean;
  /** While the ties may be out of date nothing is pushed, as there may be a new block among them. */
  stale: boolean;
  loading: boolean;
}

/** How long a notice stays in the table, and so the longest outage of the bus that loses none. */
const NOTICE_MS = 60_000;

/** Keeps pages told of their friends. */
export class Rosters {
  private readonly byPlayer = new Map<string, Roster>();
  private readonly bySession = new Map<Session, Roster>();
  /** By player key: the rosters in which that player has a tie. */
  private readonly audiences = new Map<string, Set<Roster>>();
  private readonly owing = new Set<Roster>();
  /** By player key, for players whose ties have changed. A table, as it mends itself where a message would be lost. */
  private readonly notices: SharedTable<number>;
  private readonly noticeEnds = new Map<string, number>();
  private lastNotice = 0;

  constructor(
    private readonly hub: Hub,
    private readonly store: FriendshipStore,
    private readonly namesOf: NameLookup,
    private readonly presence: Presence,
    private readonly invitations: Invitations,
  ) {
    this.notices = hub.cluster.table('friend-notices');
    this.notices.onchange = (key) => this.notices.find(key).length > 0 && this.reload(this.byPlayer.get(key));
    presence.onchange = (key) => this.notePresence(key);
    invitations.table.onchange = (key) => {
      const roster = this.byPlayer.get(key);
      if (roster) this.owing.add(Object.assign(roster, { hasNewInvitation: true }));
    };
    hub.on('sessionclose', (session) => this.unwatch(session));
    hub.on('identitychange', (session, previousId) => previousId !== session.playerId && this.changePlayer(session));
    hub.on('tick', () => this.owing.forEach((roster) => this.flush(roster)));
    onSweep(hub, (now) => {
      for (const roster of this.byPlayer.values()) if (roster.stale && !roster.loading) this.reload(roster);
      for (const [key, endsAt] of this.noticeEnds) {
        if (endsAt > now) break;
        this.noticeEnds.delete(key);
        this.notices.write(key, null);
      }
    });
  }

  /** Sends the session all that it may see, then each change. */
  watch(session: Session): void {
    const roster = this.bySession.get(session) ?? this.rosterFor(session);
    this.bySession.set(session, roster);
    roster.sessions.add(session);
    roster.newcomers.add(session);
    this.owing.add(roster);
  }

  /** Tells every process that the ties of these players have changed. */
  announce(game: string, playerIds: Iterable<string>): void {
    for (const playerId of playerIds) {
      const key = playerKey(game, playerId);
      this.noticeEnds.delete(key);
      this.noticeEnds.set(key, this.hub.clock.now() + NOTICE_MS);
      this.notices.write(key, ++this.lastNotice);
    }
  }

  private rosterFor({ game, playerId }: Session): Roster {
    const key = playerKey(game, playerId);
    if (!this.byPlayer.has(key)) {
      const sets = { sessions: new Set<Session>(), newcomers: new Set<Session>(), changed: new Set<string>() };
      const flags = { hasNewInvitation: false, stale: true, loading: false };
      this.byPlayer.set(key, { key, game, playerId, ties: new Map(), names: new Map(), ...sets, ...flags });
      this.reload(this.byPlayer.get(key));
    }
    return this.byPlayer.get(key)!;
  }

  private unwatch(session: Session): void {
    const roster = this.bySession.get(session);
    if (!roster) return;
    this.bySession.delete(session);
    roster.sessions.delete(session);
    if (roster.sessions.size > 0) return;
    this.setTies(roster, new Map());
    this.byPlayer.delete(roster.key);
    this.owing.delete(roster);
  }

  /** A guest who signs in has brought their ties along, which is news to everyone at the other end of one. */
  private async changePlayer(session: Session): Promise<void> {
    const { game, playerId } = session;
    if (this.bySession.has(session)) {
      this.unwatch(session);
      this.watch(session);
    }
    const ties = await this.store.tiesOf(game, playerId);
    if (ties.size > 0) this.announce(game, [playerId, ...ties.keys()]);
  }

  private notePresence(key: string): void {
    const audience = this.audiences.get(key);
    if (!audience) return;
    const [, playerId] = JSON.parse(key) as [string, string];
    const [page] = this.presence.pagesOf(key);
    for (const roster of audience) {
      if (relationOf(roster.ties.get(playerId)) !== 'friend') continue;
      if (page) roster.names.set(playerId, page.name);
      roster.changed.add(playerId);
      this.owing.add(roster);
    }
  }

  private reload(roster: Roster | undefined): void {
    if (!roster) return;
    roster.stale = true;
    if (roster.loading) return;
    roster.loading = true;
    this.load(roster)
      .catch((error) => {
        roster.stale = true;
        this.hub.runtime.log('debug', `A list of friends will be read again: ${describeError(error)}`);
      })
      .finally(() => (roster.loading = false));
  }

  private async load(roster: Roster): Promise<void> {
    while (roster.stale) {
      roster.stale = false;
      const ties = await this.store.tiesOf(roster.game, roster.playerId);
      for (const [id, tie] of ties) if (relationOf(tie) === 'none') ties.delete(id);
      const unnamed = [...ties.keys()].filter((id) => !roster.names.has(id));
      const names = unnamed.length > 0 ? await this.namesOf(roster.game, unnamed) : [];
      if (roster.sessions.size === 0) return;
      for (const [id, name] of names) roster.names.set(id, name);
      this.setTies(roster, ties);
    }
  }

  private setTies(roster: Roster, ties: ReadonlyMap<string, Tie>): void {
    for (const id of new Set([...roster.ties.keys(), ...ties.keys()])) {
      if (relationOf(roster.ties.get(id)) === relationOf(ties.get(id))) continue;
      const key = playerKey(roster.game, id);
      const audience = this.audiences.get(key) ?? new Set();
      if (ties.has(id)) audience.add(roster);
      else audience.delete(roster);
      if (audience.size > 0) this.audiences.set(key, audience);
      else this.audiences.delete(key);
      roster.changed.add(id);
      this.owing.add(roster);
    }
    roster.ties = ties;
  }

  private flush(roster: Roster): void {
    if (roster.stale || roster.loading) return;
    const { ties, names, changed, newcomers } = roster;
    for (const session of roster.sessions) {
      const all = newcomers.has(session);
      const friends = [...(all ? ties.keys() : changed)].map((id) =>
        this.presence.describe(session, id, relationOf(ties.get(id)), names.get(id)),
      );
      const invitations = all || roster.hasNewInvitation ? this.invitations.of(session, ties) : [];
      const update: FriendsUpdate = { all, friends, invitations };
      if (all || friends.length + invitations.length > 0) session.push('friends', update);
    }
    for (const id of changed) if (!ties.has(id)) names.delete(id);
    changed.clear();
    newcomers.clear();
    roster.hasNewInvitation = false;
    this.owing.delete(roster);
  }
}
