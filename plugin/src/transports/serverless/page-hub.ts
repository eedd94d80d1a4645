import { decodeValue, encodeValue } from '../../core/values.js';
import { Hub } from '../../hub/hub.js';
import type { LobbyAuthority } from '../../hub/lobby-authority.js';
import { HEARTBEAT_MS, UNREACHABLE_MS } from '../../protocol/limits.js';
import type { LobbyChange, LobbyState } from '../../protocol/lobby-state.js';
import type { Link, TransportContext } from '../../protocol/transport.js';
import type { CodeClaim } from './code-claim.js';
import { outranks, type Greeting, type Rank } from './greeting.js';
import { createLocalLinks } from './hub-links.js';

export interface PageHubHost {
  /** Asks a member's page who hosts the lobby, and that host for its rank. */
  enquire(address: string): Promise<Greeting>;
  /** The lobby exists, so callers can be let in. */
  opened(): void;
  /** `next` is the address of the page that hosts from now on, if there is one. */
  stopped(next: string | null): void;
}

const ENQUIRY_INTERVAL_MS = 1000;
const MAX_ENQUIRIES = 8;
/** Silence after which a member may have turned to a successor. Its own count may be two heartbeats ahead. */
const DOUBT_AFTER_MS = UNREACHABLE_MS - 2 * HEARTBEAT_MS;
/** Long enough for such a member's link to deliver its backlog and fall silent again. */
const DOUBT_FOR_MS = 5000;
/** Callers come with no network address, so all share the limits for one. */
const STRANGERS = 'callers';

/** The hub of one lobby, in its owner's page. It stops when the lobby ends or another page should run it. */
export class PageHub {
  private readonly hub: Hub;
  private readonly selfId: string;
  /** When each silent member may be asked again. */
  private readonly enquiries = new Map<string, number>();
  /** When each link was last seen in a long silence. */
  private readonly doubted = new WeakMap<Link, number>();
  private running = true;

  constructor(
    private readonly code: string,
    private readonly context: TransportContext,
    private readonly claim: CodeClaim,
    private readonly host: PageHubHost,
  ) {
    this.selfId = context.address.split('-')[0]!;
    // Every member may become the host, so there is no secret to keep from them.
    const limits = { connectionsPerAddress: 400, wrongGuesses: { perSecond: 2, burst: 100 } };
    this.hub = new Hub({ runtime: context.runtime, secret: code, fixedCode: code, limits });
    this.hub.once('lobbychange', () => this.hub.clock.defer(() => host.opened()));
    this.hub.on('lobbychange', (lobby, change) => this.follow(lobby, change));
    this.hub.on('lobbyclose', () => this.stopSoon(null));
    this.hub.on('sessionclose', ({ id }) => id === this.selfId && this.stopSoon(null));
    this.hub.on('tick', (now) => {
      this.doubtSilentLinks(now);
      this.lookForRivals(now);
    });
  }

  /** Absent until the lobby exists. */
  get rank(): Rank | undefined {
    const { lobby } = this;
    const since = this.hub.clock.now() - DOUBT_FOR_MS;
    const heard = [...(lobby?.seats.values() ?? [])].filter(
      ({ session, member }) =>
        session?.link && member.attendance === 'online' && (this.doubted.get(session.link) ?? -Infinity) < since,
    );
    return lobby && [heard.length, lobby.state.term];
  }

  private get lobby(): LobbyAuthority | undefined {
    return this.hub.lobbies.local.get(this.code);
  }

  /** Carries on from a member's copy. `silentMs` is how long ago its hub was last heard. */
  restore(state: LobbyState, silentMs: number, absentSince: ReadonlyMap<number, number>): void {
    const { game, version } = this.context;
    const copy = decodeValue(encodeValue(state)) as LobbyState;
    const lobby = this.hub.lobbies.open(copy, { game, version, origin: undefined });
    const earliest = this.hub.clock.now() - this.hub.seatMs + UNREACHABLE_MS;
    for (const seat of lobby.seats.values()) {
      if (seat.member.id === this.selfId) continue;
      // A seat's time runs on, or a lobby that often changes host would keep its ghosts.
      seat.heardAt = Math.max(earliest, absentSince.get(seat.member.slot) ?? seat.heardAt);
      if (seat.member.attendance !== 'online') continue;
      // Packets for a member would be lost until it is here, and so wait for it.
      lobby.setAttendance(seat, 'silent');
      this.enquiries.set(seat.member.address, this.hub.clock.now() + ENQUIRY_INTERVAL_MS);
    }
    if (state.ownerId === this.selfId) return;
    const lost = lobby.seats.get(state.ownerId);
    if (lost) lost.heardAt -= silentMs;
    lobby.passOwnership(lobby.seats.get(this.selfId)!.member);
  }

  connectLocally(): Link {
    const [client, server] = createLocalLinks(this.hub.clock);
    this.hub.accept(server);
    return client;
  }

  accept(link: Link): void {
    this.hub.accept(link, STRANGERS);
  }

  stop(next: string | null): void {
    if (!this.running) return;
    this.running = false;
    this.claim.release();
    this.host.stopped(next);
    this.hub.close();
  }

  /** The reply to the request that led here goes out first. */
  private stopSoon(next: string | null): void {
    this.hub.clock.defer(() => this.stop(next));
  }

  private follow(lobby: LobbyAuthority, change: LobbyChange | undefined): void {
    if (change?.type === 'owner' && change.id !== this.selfId)
      this.stopSoon(lobby.seats.get(change.id)!.member.address);
    // Nobody took over from this page, and the lobby cannot wait for a reload that ends its hub.
    const isOwnerAway =
      change?.type === 'member' && change.patch.attendance === 'away' && change.id === lobby.state.ownerId;
    if (isOwnerAway) lobby.close('owner-left');
  }

  /** When a cut heals, old links deliver what members sent before they gave up. That is no sign of their support. */
  private doubtSilentLinks(now: number): void {
    for (const { session } of this.lobby?.seats.values() ?? []) {
      if (session?.link && now - session.heardAt >= DOUBT_AFTER_MS) this.doubted.set(session.link, now);
    }
  }

  /** After a partition, silent members may follow another host. The host with fewer members gives way. */
  private lookForRivals(now: number): void {
    for (const [address, dueAt] of this.enquiries) if (dueAt <= now) this.enquiries.delete(address);
    for (const { attendance, address } of this.lobby?.state.members ?? []) {
      if (attendance !== 'silent' || this.enquiries.has(address) || this.enquiries.size >= MAX_ENQUIRIES) continue;
      this.enquiries.set(address, Infinity);
      void this.host
        .enquire(address)
        .then(({ host, rank }) => {
          const own = this.rank;
          // Once that member's seat has run out here, so has this page's there, and the lobbies stay apart.
          const isMember = this.lobby?.state.members.some((member) => member.address === address);
          if (rank && own && isMember && outranks(rank, own)) this.stop(host);
        })
        .catch(() => {})
        .then(() => this.enquiries.set(address, this.hub.clock.now() + ENQUIRY_INTERVAL_MS));
    }
  }
}
