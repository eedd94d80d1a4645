// #region imports
import { createNet, type Lobby, type Net } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';

const SPEED = 240;
const RADIUS = 12;
const RELOAD_SECONDS = 0.4;

export interface Controls {
  moveX: number;
  moveY: number;
  fire: boolean;
  aimX: number;
  aimY: number;
}
// #endregion

// #region kind
export function playArena(lobby: Lobby, readControls: () => Controls) {
  const ships = lobby.sync.define('ship', () => ({ x: 0, y: 0, rotation: 0 }), {
    state: {
      health: { type: 'number', precision: 1, default: 3 },
      reload: { type: 'number' },
      isFiring: { type: 'boolean' },
    },
    predict: {
      input: {
        moveX: { type: 'number' },
        moveY: { type: 'number' },
        fire: { type: 'boolean' },
        aimX: { type: 'number', precision: 1 },
        aimY: { type: 'number', precision: 1 },
      },
      read: readControls,
      step(ship, input, dt) {
        // A player can send any numbers, so the rule limits them.
        const pace = (SPEED * dt) / Math.max(1, Math.hypot(input.moveX, input.moveY));
        ship.x += input.moveX * pace;
        ship.y += input.moveY * pace;
        ship.isFiring = input.fire && ship.reload === 0;
        ship.reload = ship.isFiring ? RELOAD_SECONDS : Math.max(0, ship.reload - dt);
      },
      onStep(ship, input) {
        if (ship.isMine && ship.state.isFiring) shoot(ship.controllerId ?? ship.ownerId, input);
      },
    },
  });
  // #endregion

  // #region shoot
  function shoot(shooterId: string, { aimX, aimY }: Controls): void {
    for (const target of ships.entities.values()) {
      const { x, y } = target.seenBy(shooterId);
      if (target.controllerId === shooterId || Math.hypot(x - aimX, y - aimY) > RADIUS) continue;
      target.send('hit', { by: shooterId });
      if (--target.state.health > 0) continue;
      Object.assign(target.state, { x: 0, y: 0, health: 3 });
      target.teleport();
    }
  }
  // #endregion

  // #region spawn
  lobby.sync.on('tick', () => {
    if (!lobby.isOwner) return;
    const flying = new Set([...ships.entities.values()].map((ship) => ship.controllerId));
    lobby.members.forEach(({ id, data }, index) => {
      if (data.isReferee || flying.has(id)) return;
      ships.spawn(undefined, { controller: id, state: { x: 100 * index, y: 100 } });
    });
  });

  return ships;
}
// #endregion

// #region dedicated
export async function hostArena(url: string): Promise<{ net: Net; lobby: Lobby }> {
  const net = createNet({ transport: colyseus({ url }), name: 'Referee' });
  const lobby = await net.lobbies.create({ topology: 'star', memberData: { isReferee: true } });
  playArena(lobby, () => ({ moveX: 0, moveY: 0, fire: false, aimX: 0, aimY: 0 }));
  const frames = setInterval(() => net.update(), 1000 / 60);
  lobby.on('close', () => clearInterval(frames));
  return { net, lobby };
}
// #endregion
