import type { Lobby } from 'scenelink';

declare const lobby: Lobby;
declare const door: { x: number; y: number; rotation: number };
declare function explode(x: number, y: number): void;
declare function drawHealth(id: string, health: number): void;
declare function areAllies(memberId: string, otherId: string): boolean;

const create = () => ({ x: 0, y: 0, rotation: 0 });

// #region kind
const ships = lobby.sync.define('ship', (_entity, args: { skin: string }) => ({ x: 0, y: 0, rotation: 0, ...args }), {
  state: {
    health: { type: 'number', precision: 1, default: 100 },
    stance: { type: 'enum', values: ['calm', 'angry'] },
  },
});

const ship = ships.spawn({ skin: 'ice' });
ship.object.x += 5; // Move it as you would without a network.
// #endregion

// #region state
ship.state.health -= 10;
ship.send('explode');

ships.on('change', ({ id, state }, name) => name === 'health' && drawHealth(id, state.health));
ships.on('message', ({ object }, name) => name === 'explode' && explode(object.x, object.y));
// #endregion

// #region adopt
const doors = lobby.sync.define<typeof door>('door', null, { allowRequest: true });
const gate = doors.adopt(door, { key: 'north gate' });
// #endregion

// #region request
await gate.request(); // Rejects with 'ownership-denied' if another member was first.
gate.object.rotation = Math.PI / 2;
await gate.transfer(lobby.ownerId);
// #endregion

// #region interest
lobby.sync.focus = ship.object;
lobby.sync.define('rock', create, { range: 1200, priority: 0.2 });
lobby.sync.define('mine', create, { relevant: (mine, memberId) => areAllies(mine.ownerId, memberId) });
// #endregion
