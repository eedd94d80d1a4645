import type { PhaserNet } from 'scenelink/phaser';
import type { Match } from './rules/match.js';
import { resultOf } from './rules/standings.js';

const COMET_LENGTH = 5;
const RIVALS_MS = 1000;

/** Turns what the player does in a match into stats, achievements and a score on the leaderboard. */
export function recordProgress(net: PhaserNet, match: Match, onRanked: (rank: number, isBest: boolean) => void): void {
  const counts = (seat: unknown): boolean => match.progress.phase === 'play' && match.ownShip?.state.seat === seat;

  match.stars.kind.on('change', (_star, name, seat) => {
    if (name !== 'carrier' || !counts(seat)) return;
    net.stats.add('stars');
    if (match.stars.tailOf(match.ownShip!).length >= COMET_LENGTH) net.achievements.unlock('comet');
  });

  match.shipKind.on('message', (_victim, name, shooterSeat) => {
    if (name === 'knockout' && counts(shooterSeat)) net.stats.add('knockouts');
  });

  let recorded = 0;
  match.lobby.on('statechange', async () => {
    const result = resultOf(match.lobby);
    const own = result?.standings.find(({ memberId }) => memberId === net.id);
    // If the host changes just then, a result may be published twice.
    if (!result || !own || result.match === recorded) return;
    recorded = result.match;
    net.stats.add('matches');
    if (own === result.standings[0]) net.stats.add('wins');
    const { rank, improved } = await net.leaderboards.submit('best', own.score);
    if (!rank) return;
    // Rivals submit in the same instant, so the rank is read again once their scores are in.
    await new Promise((resolve) => setTimeout(resolve, RIVALS_MS));
    const [entry] = await net.leaderboards.around('best', { before: 0, after: 0 }).catch(() => []);
    if (match.progress.phase === 'results') onRanked(entry?.rank ?? rank, improved && own.score > 0);
  });
}
