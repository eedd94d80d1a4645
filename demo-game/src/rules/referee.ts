import type { Schema, ValuesOf } from 'scenelink';
import { cheapest } from './arena.js';
import type { Match } from './match.js';
import { fillSeats, isInTouch } from './seats.js';
import { isFlying, launch } from './ship.js';
import { rank, resultOf, type Result } from './standings.js';

/** Each star in tow earns a point a second, and this many win a round. */
export const GOAL = 80;

/** How long each phase lasts at most, in seconds. The first and the last wait for players to be ready. */
const PHASES = { warmup: 20, countdown: 3, play: 60, break: 3.5, results: 20 };

export const PROGRESS_FIELDS = {
  phase: { type: 'enum', values: ['warmup', 'countdown', 'play', 'break', 'results'] },
  /** Counts the lobby's matches from 1. */
  match: { type: 'number', precision: 1 },
  round: { type: 'number', precision: 1 },
  clock: { type: 'number', precision: 0.1, default: PHASES.warmup },
  /** The seat that won the last round. */
  winner: { type: 'number', precision: 1 },
} as const satisfies Schema;

export type Progress = ValuesOf<typeof PROGRESS_FIELDS>;
export type Phase = Progress['phase'];

/** Runs the match on the host. All that it knows is synced, so the next host's referee simply carries on. */
export class Referee {
  private isPublishing = false;

  constructor(private readonly match: Match) {}

  tick(dt: number): void {
    const { match } = this;
    const { progress } = match;
    fillSeats(match, progress.phase === 'warmup' ? 0 : match.settings.ships);
    for (const ship of match.ships) {
      // Nobody can shake the stars off a player who is cut off, so those earn nothing.
      const isPlaying = ship.controllerId === null || isInTouch(match.lobby, ship.controllerId);
      ship.state.load = isPlaying ? match.stars.tailOf(ship).length : 0;
      ship.state.parked = progress.phase !== 'play' && progress.phase !== 'warmup';
      if (!isFlying(ship) && ship.state.respawn === 0) launch(ship);
    }

    progress.clock = Math.max(0, progress.clock - dt);
    if (progress.phase === 'results') this.publishResult();
    if (match.isWaiting) this.awaitPlayers();
    else if (progress.phase === 'play') this.play(dt);
    else if (progress.clock > 0) return;
    else if (progress.phase === 'countdown') this.enter('play');
    else if (this.isDecided()) this.enter('results');
    else this.startRound();
  }

  private enter(phase: Phase): void {
    Object.assign(this.match.progress, { phase, clock: PHASES[phase] });
  }

  private awaitPlayers(): void {
    const { match } = this;
    const { progress, lobby } = match;
    if (!match.isCountingDown) progress.clock = PHASES[progress.phase];
    const isInstant = match.settings.instant && progress.phase === 'warmup';
    if (!isInstant && progress.clock > 0 && !lobby.members.every(({ id }) => match.isReady(id))) return;
    Object.assign(progress, { match: progress.match + 1, round: 0 });
    for (const { state } of match.ships) Object.assign(state, { score: 0, wins: 0, knockouts: 0 });
    this.startRound();
  }

  private startRound(): void {
    this.match.progress.round++;
    for (const ship of this.match.ships) {
      ship.state.points = 0;
      launch(ship);
    }
    this.enter('countdown');
  }

  private play(dt: number): void {
    const { ships, progress } = this.match;
    for (const { state } of ships) {
      state.points += state.load * dt;
      state.score += state.load * dt;
    }
    const leader = cheapest(ships, ({ state }) => -state.points)?.state;
    if (!leader || (leader.points < GOAL && progress.clock > 0)) return;
    leader.wins++;
    progress.winner = leader.seat;
    this.enter('break');
  }

  private isDecided(): boolean {
    const { ships, progress, settings } = this.match;
    return progress.round >= settings.rounds || ships.some(({ state }) => state.wins > settings.rounds / 2);
  }

  private publishResult(): void {
    const { lobby, ships, progress } = this.match;
    if (this.isPublishing || resultOf(lobby, progress.match)) return;
    this.isPublishing = true;
    lobby
      .setState({ match: progress.match, standings: rank(lobby, ships) } satisfies Result)
      .catch(() => {}) // The next tick tries again, here or on the next host.
      .finally(() => (this.isPublishing = false));
  }
}
