import { record } from '../../support/players.js';
import { SERVER_KEY } from '../worlds.js';

/** Some of these call the server past the client's own checks, as a changed game could. */
export function trustSuite(world) {
  const { run, player, refusal } = world;
  const known = async (net = player()) => (await run(net.stats.flush()), net);

  test("a host with the key writes a player's trusted records, and the player hears of it", async () => {
    const [ada, host] = [await known(), player({ serverKey: SERVER_KEY })];
    const unlocks = record(ada.achievements, 'unlock');
    await run(host.stats.addFor(ada.playerId, 'rating', 50));
    await run(host.stats.setFor(ada.playerId, 'rating', 90));
    await run(host.stats.addFor(ada.playerId, 'rating', -20));
    await run(host.stats.addRateFor(ada.playerId, 'pace', 6, 2));
    for (let count = 0; count < 2; count++) await run(host.achievements.unlockFor(ada.playerId, 'champion'));
    expect(await run(host.leaderboards.submitFor(ada.playerId, 'ranked', 70))).toMatchObject({ rank: 1 });
    await world.until(() => unlocks.length >= 2);
    await run(ada.stats.flush());
    expect(unlocks.map(([, { id }]) => id)).toEqual(['rated', 'champion']);
    expect(ada.stats.all()).toMatchObject({ rating: 70, pace: 3 });
    expect(await run(ada.leaderboards.top('ranked'))).toMatchObject([{ playerId: ada.playerId, score: 70 }]);
    expect(await run(ada.achievements.shares())).toMatchObject({ champion: 1 });
  });

  test("the rules bind a host too, and a host's request that is sent again counts once", async () => {
    const [{ playerId }, host] = [await known(), player({ serverKey: SERVER_KEY })];
    expect(await refusal(() => host.stats.addFor(playerId, 'rating', 51))).toBe('out-of-range');
    expect(await refusal(() => host.stats.addFor(playerId, 'rating', NaN))).toBe('invalid-argument');
    expect(await refusal(() => host.stats.addFor(playerId, 'ratin'))).toBe('unknown-stat');
    expect(await refusal(() => host.stats.addFor('nobody', 'rating'))).toBe('player-not-found');
    const write = { id: 'once', playerId, change: { op: 'add', name: 'rating', value: 5 } };
    for (let count = 0; count < 2; count++) await run(host.core.request('progress.write', write));
    expect(await run(host.stats.of(playerId))).toMatchObject({ rating: 5 });
  });

  test("without the key nobody writes another player's records", async () => {
    const [ada, bob, guesser] = [await known(), player(), player({ serverKey: 'not the key of this server' })];
    const { playerId } = ada;
    expect(await refusal(() => bob.stats.addFor(playerId, 'kills'))).toBe('not-trusted');
    expect(await refusal(() => bob.achievements.unlockFor(playerId, 'first'))).toBe('not-trusted');
    expect(await refusal(() => bob.leaderboards.submitFor(playerId, 'best', 1))).toBe('not-trusted');
    expect(await refusal(() => guesser.stats.addFor(playerId, 'kills'))).toBe('wrong-server-key');
    const batches = [{ writer: 'w', serial: 1, playerId, changes: [{ op: 'add', name: 'kills', value: 1, playerId }] }];
    await run(bob.core.request('progress.sync', { playerId, batches }));
    await run(ada.stats.flush());
    expect([ada.stats.get('kills'), await run(ada.achievements.of(playerId))]).toEqual([0, []]);
    expect(await run(ada.leaderboards.count('best'))).toBe(0);
  });

  test("knowing a player's id and file gives no way to their saves", async () => {
    const [ada, bob] = [player(), player()];
    const { playerId } = ada;
    await run(ada.saves.write('diary', 'private'));
    await run(ada.saves.sync());
    const [{ version }] = await run(ada.core.request('saves.list'));
    const ask = (op, args) => run(bob.core.request(op, args));
    for (const token of [undefined, playerId, `${playerId}.${'a'.repeat(32)}`]) {
      expect((await ask('identity.resume', { deviceKey: playerId, token })).playerId).not.toBe(playerId);
      expect(await ask('saves.list', { playerId })).toEqual([]);
      expect(await ask('saves.get', { playerId, name: 'diary', version })).toBeNull();
    }
    for (const id of [version, playerId, 'diary', '']) {
      expect(await refusal(() => bob.saves.readShared(id))).toBe('save-not-found');
    }
    await ask('saves.put', { playerId, name: 'diary', version: 'a', modifiedAt: 0, replaces: [version], data: null });
    expect(await run(ada.core.request('saves.list'))).toMatchObject([{ version, size: 7 }]);
  });

  test('the server holds a game without definitions to its own, and the rest of the batch counts', async () => {
    const net = player({ definitions: undefined });
    net.stats.add('rating', 5);
    net.stats.add('gold', 500);
    net.stats.add('unheard of');
    net.achievements.unlock('champion');
    net.stats.add('kills', 2);
    expect(await refusal(() => net.stats.flush())).toBe('not-trusted');
    await run(net.stats.flush());
    expect(world.errors.splice(0).map(({ code }) => code)).toEqual(['out-of-range', 'unknown-stat', 'not-trusted']);
    expect(net.stats.all()).toMatchObject({ rating: 0, gold: 100, kills: 2 });
    expect(net.achievements.get('champion').unlocked).toBe(false);
    const { leaderboards } = player({ definitions: undefined });
    expect(await refusal(() => leaderboards.submit('ranked', 1))).toBe('not-trusted');
  });

  test("the server's limits hold whatever a client claims", async () => {
    const net = player();
    const sync = (change) =>
      net.core.request('progress.sync', { batches: [{ writer: 'w', serial: 1, changes: [change] }] });
    expect(await refusal(() => sync({ op: ['add'], name: 'gold', value: 1, force: true }))).toBe('invalid-argument');
    await run(sync({ op: 'set', name: 'gold', value: 1000, from: 999 }));
    expect(await run(net.stats.of(net.playerId))).toMatchObject({ gold: 300 });
    const upload = { name: 'big', version: 'a', modifiedAt: 0, replaces: [], data: new Uint8Array(1024 * 1024 + 1) };
    expect(await refusal(() => net.core.request('saves.put', upload))).toBe('too-large');
  });
}
