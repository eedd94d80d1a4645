import { flat } from './match.js';

export const SPEED = 300;
const RADIUS = 8;

/** A predicted player who walks, and shoots at a point. The host judges each shot into `member.shots`. */
export function defineShooter(sync, member, options) {
  member.controls = { dx: 0, fire: false, aimX: 0, aimY: 0 };
  member.shots = [];
  member.ownSteps = 0;
  const players = sync.define('player', flat, {
    state: { fuel: { type: 'number', default: 1000 } },
    ...options,
    predict: {
      input: {
        dx: { type: 'number' },
        fire: { type: 'boolean' },
        aimX: { type: 'number' },
        aimY: { type: 'number' },
      },
      read: () => member.controls,
      step(state, { dx }, dt) {
        state.x += Math.max(-1, Math.min(1, dx)) * SPEED * dt;
        if (dx) state.fuel--;
      },
      onStep(player, { fire, aimX, aimY }) {
        member.ownSteps++;
        if (!fire || !player.isMine) return;
        const target = sync.entities.get(member.targetId);
        const missBy = ({ x, y }) => Math.hypot(x - aimX, y - aimY);
        const miss = missBy(target.seenBy(player.controllerId ?? player.ownerId));
        member.shots.push({ miss, isHit: miss < RADIUS, missWithoutRewind: missBy(target.object) });
      },
    },
  });
  return { players, targets: sync.define('target', flat), drones: sync.define('drone', flat, { authority: 'host' }) };
}
