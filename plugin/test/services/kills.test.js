import { setTimeout as pause } from 'node:timers/promises';
import { createNet } from 'scenelink';
import { createMemoryStorage } from '../../src/core/storage.js';
import { randomFraction } from '../../src/core/random.js';
import { seededRandom } from '../../src/testing/seeded-random.js';
import { spawnServer } from '../support/server.js';
import { until } from '../support/until.js';
import { transportTo } from './worlds.js';

const KILLS = 50;

/** Each writes the number `count`, resolves when the server has acknowledged it, and reads it back as a stranger. */
const WRITERS = {
  stat: {
    write: (net) => (net.stats.add('count'), net.stats.flush()),
    read: async (reader, { playerId }) => (await reader.stats.of(playerId)).count,
  },
  score: {
    async write(net, count) {
      if ((await net.leaderboards.submit('best', count)).rank === null) throw new Error('The score waits.');
    },
    read: async (reader, { playerId }) => (await reader.leaderboards.of('best', [playerId]))[0].score,
  },
  save: {
    async write(net, count, player) {
      await net.saves.write('slot', `${count}\n`.repeat(5000));
      await net.saves.sync();
      player.shareId ??= await net.saves.share('slot');
    },
    async read(reader, { shareId }) {
      const text = new TextDecoder().decode(await reader.saves.readShared(shareId));
      expect(text === `${parseInt(text)}\n`.repeat(5000)).toBe(true);
      return parseInt(text);
    },
  },
};

test(`no acknowledged write is lost, and none counts twice, over ${KILLS} SIGKILLs`, async () => {
  const random = seededRandom(1, 'kills');
  const server = await spawnServer();
  const open = (storage) => createNet({ transport: transportTo(server.url, storage) });
  const players = [...Object.values(WRITERS), ...Object.values(WRITERS)].map((writer) => ({
    ...writer,
    storage: createMemoryStorage(),
    tried: 0,
    acknowledged: 0,
  }));
  let killed = false;

  async function writeUntilKilled(player) {
    const net = open(player.storage);
    player.playerId = net.playerId;
    try {
      while (!killed) {
        await player.write(net, ++player.tried, player);
        player.acknowledged = player.tried;
      }
    } catch (error) {
      if (!killed) throw error;
    } finally {
      await net.close();
    }
  }

  let interrupted = 0;
  try {
    for (let kill = 0; kill < KILLS; kill++) {
      killed = false;
      const before = players.map(({ tried }) => tried);
      const writing = Promise.all(players.map(writeUntilKilled));
      await Promise.race([writing, until(() => players.every((player, index) => player.acknowledged > before[index]))]);
      await pause(randomFraction(random) * 150);
      killed = true;
      expect(await server.kill('SIGKILL')).toBe('SIGKILL');
      await writing;
      if (players.some(({ tried, acknowledged }) => tried > acknowledged)) interrupted++;

      // The writers are away, so what is read here has come from the disk.
      await server.start();
      const reader = open();
      try {
        for (const player of players) {
          const stored = await player.read(reader, player);
          expect(stored).toBeGreaterThanOrEqual(player.acknowledged);
          expect(stored).toBeLessThanOrEqual(player.tried);
        }
        const counters = players.filter(({ read }) => read === WRITERS.stat.read);
        const counts = await Promise.all(counters.map((player) => player.read(reader, player)));
        expect(await reader.stats.total('count')).toBe(counts[0] + counts[1]);
        expect((await reader.leaderboards.top('best')).map(({ rank }) => rank)).toEqual([1, 2]);
      } finally {
        await reader.close();
      }
    }
    expect(interrupted).toBeGreaterThan(KILLS / 2);
  } finally {
    killed = true;
    await server.close();
  }
}, 1_200_000);
