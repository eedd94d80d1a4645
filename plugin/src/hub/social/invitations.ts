import { NetError } from '../../core/errors.js';
import { randomId } from '../../core/random.js';
import { REDIRECT } from '../../protocol/hub-messages.js';
import type { Invitation } from '../../protocol/social.js';
import type { SharedTable } from '../cluster.js';
import type { Hub } from '../hub.js';
import type { LobbyAuthority, Seat } from '../lobby-authority.js';
import type { Session } from '../session.js';
import { playerKey, relationOf, type Tie } from './friendship-store.js';
import { onSweep } from './limits.js';

interface Row extends Invitation {
  readonly code: string;
  readonly version: string;
  readonly inviteeId: string;
}

const INVITATION_MS = 5 * 60_000;
/** From accepting an invitation to entering the lobby. */
const ENTRY_MS = 10_000;

/**
 * Invitations, kept by the process that runs their lobby. One holds no code and opens no door until it is accepted,
 * so whatever happens before then (a block, a ban, the inviter's leaving) counts.
 */
export class Invitations {
  /** By the invitee's player key: one row for each inviter. */
  readonly table: SharedTable<Row[]>;
  /** By lobby: the keys that may have rows for it. */
  private readonly invitees = new WeakMap<LobbyAuthority, Set<string>>();

  constructor(private readonly hub: Hub) {
    this.table = hub.cluster.table('invitations');
    const pruneFor = (lobby: LobbyAuthority): void => {
      const keys = this.invitees.get(lobby);
      for (const key of keys ?? [])
        if (!this.prune(key).some(({ code }) => code === lobby.state.code)) keys!.delete(key);
    };
    hub.on('lobbychange', (lobby, change) => (change?.type === 'join' || change?.type === 'leave') && pruneFor(lobby));
    hub.on('lobbyclose', pruneFor);
    onSweep(hub, () =>
      [...(this.table.shards.get(hub.cluster.address)?.keys() ?? [])].forEach((key) => this.prune(key)),
    );
  }

  add({ lobby, member: { playerId, name } }: Seat, inviteeId: string): void {
    const { game, version } = lobby.founder;
    if (!lobby.state.settings.joinable) {
      throw new NetError('lobby-not-joinable', 'This lobby takes no new members for now, invited or not.');
    }
    const key = playerKey(game, inviteeId);
    const expiresAt = Math.round(this.hub.clock.wallNow()) + INVITATION_MS;
    const row = {
      id: randomId(this.hub.random, 16),
      playerId,
      name,
      expiresAt,
      code: lobby.state.code,
      version,
      inviteeId,
    };
    if (!this.stands(row)) return;
    this.invitees.set(lobby, (this.invitees.get(lobby) ?? new Set<string>()).add(key));
    this.table.write(key, [...this.localRows(key).filter((other) => other.playerId !== playerId), row]);
  }

  /** The newest invitation from each friend, oldest first. */
  of(session: Session, ties: ReadonlyMap<string, Tie>): Invitation[] {
    const rows = this.rowsFor(session)
      .map(([, row]) => row)
      .filter(({ playerId }) => relationOf(ties.get(playerId)) === 'friend')
      .sort((a, b) => a.expiresAt - b.expiresAt);
    const newest = new Map(rows.map((row) => [row.playerId, row]));
    return rows
      .filter((row) => newest.get(row.playerId) === row)
      .map(({ id, playerId, name, expiresAt }) => ({ id, playerId, name, expiresAt }));
  }

  /** Lets the session into the lobby, and returns its code. The caller has checked that the inviter is a friend. */
  accept(session: Session, inviterId: string, id: string): string {
    const [address, row] = this.rowsFor(session).find(([, row]) => row.id === id && row.playerId === inviterId) ?? [];
    if (row && address !== this.hub.cluster.address) throw new NetError(REDIRECT, address!);
    const lobby = row && this.hub.lobbies.find(session, row.code);
    if (!lobby) {
      throw new NetError(
        'invitation-expired',
        'The invitation is used or too old, or its sender has left. Ask for another.',
      );
    }
    const refusal = lobby.refusalOf(session);
    if (refusal) throw refusal;
    if (!lobby.passOf(session)?.holdsSeat) {
      lobby.setPass(session.id, { expiresAt: this.hub.clock.now() + ENTRY_MS, holdsSeat: false });
    }
    return lobby.state.code;
  }

  private rowsFor({ game, version, playerId }: Session): [address: string, row: Row][] {
    const now = this.hub.clock.wallNow();
    return this.table
      .find(playerKey(game, playerId))
      .flatMap(([address, rows]) => rows.map((row): [string, Row] => [address, row]))
      .filter(([, row]) => row.version === version && row.expiresAt > now);
  }

  private localRows(key: string): Row[] {
    return this.table.shards.get(this.hub.cluster.address)?.get(key) ?? [];
  }

  private stands({ code, playerId, inviteeId, expiresAt }: Row): boolean {
    const members = this.hub.lobbies.local.get(code)?.state.members ?? [];
    return (
      expiresAt > this.hub.clock.wallNow() &&
      members.some((member) => member.playerId === playerId) &&
      !members.some((member) => member.playerId === inviteeId && member.attendance === 'online')
    );
  }

  private prune(key: string): Row[] {
    const rows = this.localRows(key);
    const kept = rows.filter((row) => this.stands(row));
    if (kept.length < rows.length) this.table.write(key, kept.length > 0 ? kept : null);
    return kept;
  }
}
