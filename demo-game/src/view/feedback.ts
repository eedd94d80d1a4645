import type { Match } from '../rules/match.js';
import type { Effects } from './effects.js';
import { colourOf, GOLD } from './palette.js';
import { play } from './sound.js';

/** Sounds of what happens to others are quieter. */
export const volumeFor = (isOwn: boolean): { volume: number } => ({ volume: isOwn ? 1 : 0.3 });

/** Sparks and sounds for what happens in a match. Scenelink raises each event in time with the pose on show. */
export function giveFeedback(match: Match, effects: Effects): void {
  const isOwnSeat = (seat: unknown): boolean => match.ownShip?.state.seat === seat;

  match.shipKind.on('message', ({ object, state, isControlled }, name, shooterSeat) => {
    const colour = colourOf(state.seat);
    if (name === 'dash') {
      effects.ripple(object, colour, 50);
      play('dash', volumeFor(isControlled));
    } else if (name === 'hit' || name === 'knockout') {
      const force = name === 'hit' ? 1 : 3;
      effects.burst(object, colour, 16 * force);
      effects.ripple(object, name === 'hit' ? '#ffffff' : colour, 42 * force);
      if (isControlled) effects.shake(5 * force);
      play(name, volumeFor(isControlled || isOwnSeat(shooterSeat)));
    }
  });

  match.stars.kind.on('change', (star, name, seat) => {
    const carrier = name === 'carrier' && match.shipAt(seat);
    if (!carrier) return;
    effects.burst(star.object, GOLD, 10);
    // Each star of a tail rings a tone higher.
    play('catch', { ...volumeFor(carrier.isControlled), pitch: 2 ** (match.stars.tailOf(carrier).length / 6) });
  });

  match.board.on('change', (name, phase) => {
    if (name !== 'phase') return;
    if (phase === 'play') play('go');
    if (phase === 'break') play(isOwnSeat(match.progress.winner) ? 'win' : 'lose');
  });
}
