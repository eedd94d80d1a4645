// #region imports
import { NetError, type Lobby, type Net } from 'scenelink';
// #endregion

// #region host
export async function host(net: Net, map: string, showLink: (link: string) => void): Promise<Lobby> {
  const lobby = await net.lobbies.create({ maxMembers: 4, data: { map } });
  showLink(`https://game.example.com/?lobby=${lobby.code}`);
  return lobby;
}
// #endregion

// #region join
export async function join(net: Net, typed: string, say: (text: string) => void): Promise<Lobby | null> {
  try {
    return await net.lobbies.join(typed);
  } catch (error) {
    if (!(error instanceof NetError)) throw error;
    if (error.code === 'lobby-not-found') say('No game has that code.');
    else if (error.code === 'lobby-full') say('That game is full.');
    else if (error.code === 'lobby-not-joinable') say('That game has started.');
    else say('Could not join. Try again.');
    return null;
  }
}
// #endregion

// #region browse
export async function browse(net: Net, map: string) {
  const found = await net.lobbies.list({ filters: [{ key: 'map', op: '=', value: map }], freeSeats: 1 });
  return found.map((info) => ({ label: `${info.memberCount}/${info.maxMembers} on ${map}`, code: info.code }));
}
// #endregion

// #region ready
export const setReady = (lobby: Lobby, ready: boolean) => lobby.setMemberData({ ready });

export function waitingRoom(lobby: Lobby, draw: (lines: string[]) => void, start: (seed: number) => void): void {
  let starting = false;

  async function refresh() {
    draw(lobby.members.map(({ name, data }) => `${name}: ${data.ready ? 'ready' : 'waiting'}`));
    const allReady = lobby.members.length >= 2 && lobby.members.every(({ data }) => data.ready);
    if (!allReady || !lobby.isOwner || starting || 'seed' in lobby.data) return;
    starting = true;
    await lobby.setJoinable(false);
    await lobby.setData({ seed: Math.floor(Math.random() * 2 ** 31) });
  }

  for (const event of ['memberjoin', 'memberleave', 'memberchange', 'ownerchange'] as const) lobby.on(event, refresh);
  lobby.on('datachange', ({ seed }) => typeof seed === 'number' && start(seed));
  void refresh();
}
// #endregion

// #region rounds
export async function finishRound(lobby: Lobby): Promise<void> {
  if (lobby.isOwner) await lobby.setState({ round: currentRound(lobby) + 1 });
}

export const currentRound = (lobby: Lobby) => (lobby.state as { round: number } | null)?.round ?? 1;

export function followOwner(lobby: Lobby, runRound: (round: number) => void, backToMenu: (why: string) => void): void {
  lobby.on('ownerchange', () => lobby.isOwner && runRound(currentRound(lobby)));
  lobby.on('close', backToMenu);
}
// #endregion

// #region lounge
export async function enterLounge(net: Net, print: (line: string) => void) {
  const lounge = await net.lobbies.joinOrCreate('lounge', { topology: 'connectionless', maxMembers: 250 });
  for (const { name, data } of lounge.messages) print(`${name}: ${data}`);
  lounge.on('message', ({ name, data }) => print(`${name}: ${data}`));
  return (text: string) => lounge.sendMessage(text);
}
// #endregion
