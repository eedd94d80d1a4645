import type { Lobby } from 'scenelink';
import type { Ship } from './ship.js';

export type Standing = {
  seat: number;
  /** `null` for a bot. */
  memberId: string | null;
  name: string;
  wins: number;
  knockouts: number;
  score: number;
};

/** A finished match, which the host publishes as the lobby's state. */
export type Result = { match: number; standings: Standing[] };

const BOT_NAMES = ['Vega', 'Rigel', 'Mira', 'Altair', 'Deneb', 'Spica', 'Castor', 'Lyra'];

export function nameOf(lobby: Lobby, { controllerId, state }: Ship): string {
  return (controllerId && lobby.member(controllerId)?.name) || `${BOT_NAMES[state.seat]} bot`;
}

/** Most rounds won comes first, and the score settles a tie. */
export function rank(lobby: Lobby, ships: readonly Ship[]): Standing[] {
  const standings = ships.map((ship) => {
    const { seat, wins, knockouts, score } = ship.state;
    return { seat, memberId: ship.controllerId, name: nameOf(lobby, ship), wins, knockouts, score: Math.floor(score) };
  });
  return standings.sort((a, b) => b.wins - a.wins || b.score - a.score);
}

/** The latest result that was published, if it is that of `match` or none is named. */
export function resultOf(lobby: Lobby, match?: number): Result | undefined {
  const result = lobby.state as Partial<Result> | null;
  const isSound = Array.isArray(result?.standings) && result.standings.length > 0 && result.standings.every(Boolean);
  return isSound && (match ?? result?.match) === result?.match ? (result as Result) : undefined;
}
