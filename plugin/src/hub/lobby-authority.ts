import type { Clock } from '../core/clock.js';
import { NetError } from '../core/errors.js';
import { PUSH, encodeFrame, type LobbyInfo } from '../protocol/hub-messages.js';
import { lobbyIdOf } from '../protocol/ids.js';
import { INTERRUPTED_MS, UNREACHABLE_MS } from '../protocol/limits.js';
import {
  applyChange,
  consents,
  isStar,
  outlivesOwner,
  successors,
  type Attendance,
  type LeaveReason,
  type LobbyChange,
  type LobbyCloseReason,
  type LobbyData,
  type LobbyState,
  type MemberState,
} from '../protocol/lobby-state.js';
import type { Session } from './session.js';

/** A member's place in a lobby. It outlasts the member's links and page loads. */
export interface Seat {
  readonly lobby: LobbyAuthority;
  readonly member: MemberState;
  /** Null until the member's current link has taken the seat up. */
  session: Session | null;
  /** When the member was last heard, while there is no session to ask. */
  heardAt: number;
}

/** Lets one player in, whatever the lobby's password, visibility and joinable flag. */
export interface Pass {
  /** On the hub's monotonic clock. */
  readonly expiresAt: number;
  /** True for a reservation, which nobody else can take meanwhile. */
  readonly holdsSeat: boolean;
}

export interface LobbyHost {
  readonly clock: Clock;
  readonly seatMs: number;
  /** Only a server, which may restart, gives charters. */
  charterFor(lobby: LobbyAuthority): string | null;
  /** Called after each change, and with no change when only the passes differ. */
  changed(lobby: LobbyAuthority, change?: LobbyChange): void;
  closed(lobby: LobbyAuthority): void;
}

export interface Arrival {
  data?: LobbyData;
  manual?: boolean;
}

const TERM_STRIDE = 256;

/** The rules of one lobby: who sits in it, who owns it, and when it ends. */
export class LobbyAuthority {
  readonly seats = new Map<string, Seat>();
  readonly slots = new Map<number, Seat>();
  readonly createdAt: number;
  closed = false;
  /** By member id or player id. */
  private readonly passes = new Map<string, Pass>();

  constructor(
    readonly state: LobbyState,
    readonly handle: number,
    readonly founder: Pick<Session, 'game' | 'version' | 'origin'>,
    private readonly host: LobbyHost,
  ) {
    this.createdAt = host.clock.wallNow();
    for (const member of state.members) this.addSeat(member);
  }

  get freeSeats(): number {
    const reserved = [...this.passes.values()].filter((pass) => pass.holdsSeat).length;
    return Math.max(0, this.state.settings.maxMembers - this.seats.size - reserved);
  }

  get info(): LobbyInfo {
    const { code, topology, data, settings } = this.state;
    const { visibility, maxMembers, joinable, password } = settings;
    const counts = { memberCount: this.seats.size, maxMembers, freeSeats: this.freeSeats };
    return { id: lobbyIdOf(code), code, topology, visibility, ...counts, joinable, hasPassword: !!password, data };
  }

  /** Gives a member id or player id a pass, or withdraws it with `null`. Check `freeSeats` before reserving. */
  setPass(holder: string, pass: Pass | null): void {
    if (pass) this.passes.set(holder, pass);
    else this.passes.delete(holder);
    this.host.changed(this);
  }

  passOf(session: Pick<Session, 'id' | 'playerId'>): Pass | undefined {
    const passes = [this.passes.get(session.id), this.passes.get(session.playerId)];
    return passes.find((pass) => pass?.holdsSeat) ?? passes.find(Boolean);
  }

  /** Why a newcomer cannot come in, leaving aside passwords and friendship. */
  refusalOf(session: Pick<Session, 'id' | 'playerId'>): NetError | undefined {
    const { bans, joinable, maxMembers } = this.state.settings;
    const pass = this.passOf(session);
    if (bans.includes(session.playerId)) return new NetError('banned', 'The owner has banned you from this lobby.');
    if (!joinable && !pass) return new NetError('lobby-not-joinable', 'This lobby takes no new members for now.');
    if (pass?.holdsSeat ? this.seats.size < maxMembers : this.freeSeats > 0) return undefined;
    return new NetError('lobby-full', `All ${maxMembers} seats of this lobby are taken. Try another lobby.`);
  }

  /** Starts a new stay. A member who already has a seat, as after a reload, keeps its data. */
  admit(session: Session, { data, manual = false }: Arrival): void {
    const earlier = this.seats.get(session.id);
    if (earlier && earlier.session === session) return;
    if (earlier) this.markAway(earlier);
    // The matchmaker's lobbies start empty, with every player yet to arrive.
    if (this.seats.size === 0) this.state.ownerId = session.id;
    for (const holder of [session.id, session.playerId]) this.passes.delete(holder);
    const { id, playerId, name, address, relay } = session;
    const slot = this.state.lastSlot + 1;
    const exceptions = earlier?.member.manual === manual ? earlier.member.exceptions : [];
    data ??= earlier?.member.data ?? {};
    const member: MemberState = {
      id,
      playerId,
      name,
      address,
      relay,
      manual,
      slot,
      exceptions,
      data,
      attendance: 'online',
    };
    if (earlier) this.slots.delete(earlier.member.slot);
    const seat = this.addSeat(member);
    this.change({ type: 'join', member });
    if (earlier && this.state.ownerId === id) this.passOwnership(member);
    this.bind(seat, session);
  }

  /** Hands a seat to the member's current link, and sends it the whole state. */
  bind(seat: Seat, session: Session): void {
    this.unbind(seat);
    this.setAttendance(seat, 'online');
    seat.session = session;
    session.seats.set(this.handle, seat);
    session.push('lobby.state', { state: this.state, handle: this.handle });
    if (this.state.ownerId === session.id) this.sendCharter();
  }

  unbind(seat: Seat): void {
    if (!seat.session) return;
    seat.heardAt = seat.session.heardAt;
    seat.session.seats.delete(this.handle);
    seat.session = null;
  }

  setAttendance(seat: Seat, attendance: Attendance): void {
    if (seat.member.attendance === attendance) return;
    this.change({ type: 'member', id: seat.member.id, patch: { attendance } });
  }

  /** The member's page is gone. Its seat waits for a reload, but the lobby does not. */
  markAway(seat: Seat): void {
    this.unbind(seat);
    this.replaceOwner(seat);
    this.setAttendance(seat, 'away');
  }

  remove(seat: Seat, reason: LeaveReason): void {
    const { id, slot } = seat.member;
    this.dismiss(seat, reason);
    this.seats.delete(id);
    this.slots.delete(slot);
    if (id === this.state.ownerId) {
      const heir = successors(this.state)[0] ?? this.state.members.find((member) => member.id !== id);
      if (!heir || !outlivesOwner(this.state.topology)) return this.close('owner-left');
      this.passOwnership(heir);
    }
    this.change({ type: 'leave', id, reason });
  }

  /** A term ends in its owner's slot, so that hubs on two sides of a partition never give one term two owners. */
  passOwnership(heir: MemberState, termSeen = 0): void {
    const round = Math.floor(Math.max(this.state.term, termSeen) / TERM_STRIDE) + 1;
    this.change({ type: 'owner', id: heir.id, term: round * TERM_STRIDE + (heir.slot % TERM_STRIDE) });
    this.sendCharter();
  }

  change(change: LobbyChange): void {
    applyChange(this.state, change);
    const frame = encodeFrame(PUSH, ['lobby.change', { code: this.state.code, change }]);
    for (const seat of this.seats.values()) seat.session?.send(frame);
    this.host.changed(this, change);
  }

  /** Whether the topology and both members allow packets between them, with nobody's game in between. */
  connects({ member: a }: Seat, { member: b }: Seat): boolean {
    const { topology, ownerId } = this.state;
    if (topology === 'connectionless' || a === b) return false;
    if (isStar(topology) && a.id !== ownerId && b.id !== ownerId) return false;
    return consents(a, b.id) && consents(b, a.id);
  }

  /** `stalledMs` is time that the hub itself lost, for which no member is to blame. */
  tick(now: number, stalledMs: number): void {
    for (const [holder, pass] of this.passes) if (pass.expiresAt <= now) this.setPass(holder, null);
    if (this.seats.size === 0 && this.passes.size === 0) return this.close('owner-left');
    for (const seat of this.seats.values()) {
      seat.heardAt += stalledMs;
      const silentMs = now - (seat.session ?? seat).heardAt;
      if (silentMs >= this.host.seatMs) this.remove(seat, 'disconnected');
      else if (seat.member.attendance === 'away') this.replaceOwner(seat);
      else if (silentMs >= INTERRUPTED_MS) {
        this.setAttendance(seat, 'silent');
        if (silentMs >= UNREACHABLE_MS) this.replaceOwner(seat);
      } else if (seat.session) this.setAttendance(seat, 'online');
      if (this.closed) return;
    }
  }

  close(reason: LobbyCloseReason): void {
    if (this.closed) return;
    this.closed = true;
    for (const seat of this.seats.values()) this.dismiss(seat, reason);
    this.host.closed(this);
  }

  private replaceOwner(seat: Seat): void {
    if (seat.member.id !== this.state.ownerId || !outlivesOwner(this.state.topology)) return;
    const [heir] = successors(this.state);
    if (heir) this.passOwnership(heir);
  }

  private addSeat(member: MemberState): Seat {
    const seat = { lobby: this, member, session: null, heardAt: this.host.clock.now() };
    this.seats.set(member.id, seat);
    this.slots.set(member.slot, seat);
    return seat;
  }

  private dismiss(seat: Seat, reason: LobbyCloseReason): void {
    seat.session?.push('lobby.close', { code: this.state.code, reason });
    this.unbind(seat);
  }

  private sendCharter(): void {
    const session = this.seats.get(this.state.ownerId)?.session;
    const charter = this.host.charterFor(this);
    if (charter) session?.push('lobby.charter', { code: this.state.code, charter });
  }
}
