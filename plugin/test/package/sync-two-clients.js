// Runs in a project that has installed the package. It ends by itself, if closing leaves nothing behind.
import { setTimeout as pause } from 'node:timers/promises';
import { createNet } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';

const nets = [1, 2].map(() => createNet({ transport: colyseus({ url: process.argv[2] }) }));
const lobbies = [await nets[0].lobbies.joinOrCreate('hello'), await nets[1].lobbies.joinOrCreate('hello')];
const [ships] = lobbies.map(({ sync }) => sync.define('ship', () => ({ x: 0, y: 0, rotation: 0 })));
const ship = ships.spawn();
const replica = () => lobbies[1].sync.entities.get(ship.id)?.object;

for (const x of [10, 120]) {
  ship.object.x = x;
  for (let frame = 0; frame < 2000 && !(Math.abs(replica()?.x - x) < 0.01); frame++) {
    for (const net of nets) net.update();
    await pause(16);
  }
  console.log(Math.round(replica()?.x));
}
for (const net of nets) await net.close();
