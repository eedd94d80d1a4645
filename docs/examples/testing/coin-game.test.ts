// #region setup
import { expect, test } from '@jest/globals';
import { createNet, type Net } from 'scenelink';
import { createTestNetwork } from 'scenelink/testing';
import { startGame } from './coin-game';

async function match() {
  const network = createTestNetwork({ seed: 1, link: { latencyMs: 80, jitterMs: 20, loss: 0.05 } });
  const nets = new Set<Net>();

  async function join() {
    const transport = network.transport();
    const net = createNet({ transport });
    const lobby = await network.run(net.lobbies.joinOrCreate('coins'));
    nets.add(net);
    return { ...startGame(lobby, net.id), net, lobby, transport };
  }

  /** Runs everyone's game loop at 60 frames a second. */
  async function play(seconds: number, eachFrame = () => {}) {
    for (let frame = 0; frame < seconds * 60; frame++) {
      eachFrame();
      for (const net of nets) net.update();
      await network.advance(1000 / 60);
    }
  }

  const [ada, bob, cy] = [await join(), await join(), await join()];
  await play(2);
  return { network, nets, play, ada, bob, cy };
}
// #endregion

// #region movement
test('the others see where a player went', async () => {
  const { play, ada, bob } = await match();
  await play(1, () => (ada.me.x += 5));
  await play(1);
  expect(bob.others().map(({ x }) => Math.round(x))).toContain(300);
});
// #endregion

// #region race
test('of two who grab one coin at once, one gets it', async () => {
  const { network, play, bob, cy } = await match();
  const answers = await network.run(Promise.all([bob.grab('gold'), cy.grab('gold')]));
  expect(answers.sort()).toEqual([false, true]);
  await play(1);
  expect(bob.score() + cy.score()).toBe(1);
});
// #endregion

// #region faults
test('the game goes on when its host crashes', async () => {
  const { network, nets, play, ada, bob, cy } = await match();
  await network.run(cy.grab('gold'));

  network.crash(ada.transport);
  nets.delete(ada.net);
  await play(10);

  expect(cy.lobby.ownerId).toBe(bob.net.id);
  expect(await network.run(bob.grab('gold'))).toBe(false);
  expect(await network.run(cy.grab('silver'))).toBe(true);
});

test('a grab made in a tunnel counts on the other side', async () => {
  const { network, play, bob } = await match();
  network.disconnect(bob.net.id);
  const grab = bob.grab('gold');
  await play(2);
  expect(bob.score()).toBe(0);

  network.reconnect(bob.net.id);
  expect(await network.run(grab)).toBe(true);
});
// #endregion
