import { spawnServer, startServer, temporaryFolder } from '../support/server.js';
import { until } from '../support/until.js';
import { createNet } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';

/** Makes servers, players and folders that go, in reverse order, when the test ends. */
export function useScene() {
  const cleanups = [];
  const keep = (thing) => (cleanups.push(() => thing.close()), thing);
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });
  return {
    keep,
    server: async (options) => keep(await startServer(options)),
    child: async (options, how) => keep(await spawnServer(options, how)),
    player: ({ url, client }, options) =>
      keep(createNet({ transport: colyseus({ url, client }), logLevel: 'silent', ...options })),
    folder() {
      const { path, remove } = temporaryFolder();
      cleanups.push(remove);
      return path;
    },
  };
}

/** Resolves once a reliable packet has gone from one member to the other. */
export async function passPacket(from, to, text = 'ping') {
  // A newcomer may hear of its seat before the others do, and a broadcast goes to the members that its sender knows.
  await until(() => from.members.length >= to.members.length);
  return new Promise((resolve) => {
    const off = to.p2p.on('packet', ({ data }) => Buffer.from(data).toString() === text && resolve(off()));
    from.p2p.broadcast(Buffer.from(text));
  });
}

export const health = async ({ url }) => {
  const response = await fetch(`${url}/healthz`);
  return { http: response.status, ...(await response.json()) };
};
