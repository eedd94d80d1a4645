import { colyseus } from 'scenelink/colyseus';
import { conformanceTests } from 'scenelink/testing';
import { startServer } from '../support/server.js';

describe('the colyseus transport over real sockets', () => {
  let server;
  beforeAll(async () => (server = await startServer()));
  afterAll(() => server.close());
  afterEach(() => expect(server.logs).toEqual([]));

  for (const { name, run } of conformanceTests(() => colyseus({ url: server.url }))) test(name, run);
});
