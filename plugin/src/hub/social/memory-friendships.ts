import { playerKey, type FriendshipStore, type Stance, type Tie } from './friendship-store.js';

/** Friendships that last as long as the process. */
export class MemoryFriendships implements FriendshipStore {
  /** By player key, then the other's id. Each tie is here twice, once from either side. */
  private readonly ties = new Map<string, Map<string, Tie>>();

  async tiesOf(game: string, playerId: string): Promise<Map<string, Tie>> {
    return new Map(this.ties.get(playerKey(game, playerId)));
  }

  async want(game: string, playerId: string, otherId: string): Promise<void> {
    this.add(game, playerId, otherId, 'wants');
  }

  async part(game: string, playerId: string, otherId: string): Promise<void> {
    this.delete(game, playerId, otherId, 'wants');
    this.delete(game, otherId, playerId, 'wants');
  }

  async block(game: string, playerId: string, otherId: string): Promise<void> {
    this.add(game, playerId, otherId, 'blocks');
    this.delete(game, otherId, playerId, 'wants');
  }

  async unblock(game: string, playerId: string, otherId: string): Promise<void> {
    this.delete(game, playerId, otherId, 'blocks');
    this.delete(game, otherId, playerId, 'wants');
  }

  async merge(game: string, guestId: string, accountId: string): Promise<void> {
    if (guestId === accountId) return;
    for (const [otherId, { mine, theirs }] of [...(this.ties.get(playerKey(game, guestId)) ?? [])]) {
      this.set(game, guestId, otherId, {});
      if (otherId === accountId) continue;
      if (mine) this.add(game, accountId, otherId, mine);
      if (theirs) this.add(game, otherId, accountId, theirs);
    }
  }

  private get(game: string, playerId: string, otherId: string): Tie {
    return this.ties.get(playerKey(game, playerId))?.get(otherId) ?? {};
  }

  private add(game: string, playerId: string, otherId: string, stance: Stance): void {
    const { mine, theirs } = this.get(game, playerId, otherId);
    if (mine !== 'blocks') this.set(game, playerId, otherId, { mine: stance, theirs });
  }

  private delete(game: string, playerId: string, otherId: string, stance: Stance): void {
    const { mine, theirs } = this.get(game, playerId, otherId);
    if (mine === stance) this.set(game, playerId, otherId, { theirs });
  }

  private set(game: string, playerId: string, otherId: string, { mine, theirs }: Tie): void {
    this.setSide(playerKey(game, playerId), otherId, { mine, theirs });
    this.setSide(playerKey(game, otherId), playerId, { mine: theirs, theirs: mine });
  }

  private setSide(key: string, otherId: string, tie: Tie): void {
    const ties = this.ties.get(key) ?? new Map<string, Tie>();
    if (tie.mine || tie.theirs) ties.set(otherId, tie);
    else ties.delete(otherId);
    if (ties.size > 0) this.ties.set(key, ties);
    else this.ties.delete(key);
  }
}
