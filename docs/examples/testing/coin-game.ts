import type { Lobby } from 'scenelink';

/** Players move, and the first to grab the coin scores. The lobby's owner judges. */
export function startGame(lobby: Lobby, myId: string) {
  const players = lobby.sync.define('player', () => ({ x: 0, y: 0, rotation: 0 }));
  const grabs = lobby.p2p.topic<string, boolean>('grab');
  const judged = new Set<string>();

  async function judge(coin: string, memberId: string): Promise<boolean> {
    if (judged.has(coin) || coin in lobby.data) return false;
    judged.add(coin);
    await lobby.setData({ [coin]: memberId });
    return true;
  }
  grabs.handle(judge);

  return {
    me: players.spawn().object,
    others: () => [...players.entities.values()].filter(({ isMine }) => !isMine).map(({ object }) => object),
    grab: (coin: string) => (lobby.isOwner ? judge(coin, myId) : grabs.request(lobby.ownerId, coin)),
    score: () => Object.values(lobby.data).filter((winner) => winner === myId).length,
  };
}
