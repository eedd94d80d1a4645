import { startServer } from '../support/server.js';
import { servicesSuite } from './suite.js';
import { SERVER_OPTIONS, realWorld } from './worlds.js';

let server;
beforeAll(async () => void (server = await startServer(SERVER_OPTIONS)));
afterAll(async () => {
  await server.close();
  expect(server.logs.filter(({ level }) => level === 'error')).toEqual([]);
});

servicesSuite(realWorld(() => [server.url]));
