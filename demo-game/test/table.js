import { createWorld } from '../../plugin/test/support/players.js';
import { Match } from '../src/rules/match.ts';
import { IDLE } from '../src/rules/ship.ts';

const FRAME_MS = 1000 / 30;
const body = () => ({ x: 0, y: 0, rotation: 0 });

/** Players of the real rules on the test network, with no engine. A test steers by setting `controls`. */
export function createTable(networkOptions) {
  const { network, player } = createWorld({ seed: 1, ...networkOptions });
  const players = [];

  async function sit(enter, options) {
    const someone = { ...player({ name: `Player ${players.length + 1}`, ...options }), controls: {}, shots: [] };
    let lobby;
    enter(someone.net.lobbies).then((entered) => (lobby = entered));
    await until(() => lobby);
    someone.lobby = lobby;
    someone.match = new Match(lobby, lobby.sync, {
      createShip: body,
      createStar: body,
      readControls: (...args) => ({
        ...IDLE,
        ...(typeof someone.controls === 'function' ? someone.controls(...args) : someone.controls),
      }),
      showShot: (ship) => someone.shots.push(ship.state.seat),
    });
    players.push(someone);
    await until(() => someone.match.ownShip);
    return someone;
  }

  async function until(condition, limitSeconds = 10) {
    for (const deadline = network.now + limitSeconds * 1000; !condition();) {
      if (network.now > deadline) throw new Error(`Timed out waiting for: ${condition}`);
      await network.advance(FRAME_MS);
      for (const { net, match, errors } of players) {
        net.update();
        match.update(FRAME_MS / 1000);
        if (errors.length > 0) throw errors[0];
      }
    }
  }

  return {
    network,
    players,
    until,
    play(seconds) {
      const end = network.now + seconds * 1000;
      return until(() => network.now >= end, seconds + 1);
    },
    host: (settings, options) =>
      sit((lobbies) => lobbies.create({ data: { mode: 'arena', ships: 2, rounds: 1, ...settings }, ...options })),
    join: ({ lobby }, options) => sit((lobbies) => lobbies.join(lobby.code), options),
    /** Stops a player's frames, as when their page is gone. */
    remove: (someone) => players.splice(players.indexOf(someone), 1),
  };
}
