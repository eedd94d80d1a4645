import { startServer } from '../support/server.js';
import { friendsSuite } from './friends-suite.js';
import { matchmakingSuite } from './matchmaking-suite.js';
import { befriend, ended, issue } from './support.js';
import { ISSUER, realWorld } from './worlds.js';

let server;
beforeAll(async () => void (server = await startServer({ signIn: ISSUER })));
afterAll(() => server.close());
const world = realWorld(() => [server.url]);

describe('friends on a server with SQLite', () => friendsSuite(world));
describe('matchmaking on a server with SQLite', () => matchmakingSuite(world));

test('friends, requests and blocks outlast a restart, and a waiting ticket carries on', async () => {
  const [ada, bo, cy, di] = await world.players('Ada', 'Bo', 'Cy', 'Di');
  await befriend(world, ada, bo);
  await cy.friends.request(ada.playerId);
  await ada.friends.block(di.playerId);
  const ticket = issue(ada);
  await ada.friends.list();
  await server.stop();
  await server.start();
  const { friends } = await world.anotherPage(ada);
  const lists = await Promise.all(['friend', 'incoming', 'blocked'].map((relation) => friends.list(relation)));
  expect(lists).toMatchObject([[{ name: 'Bo' }], [{ name: 'Cy' }], [{ name: 'Di' }]]);
  const { id } = await (await world.player()).matchmaking.findMatch({ profile: 'duel' });
  await world.until(() => ended(ticket));
  expect(ticket.lobby?.id).toBe(id);
});
