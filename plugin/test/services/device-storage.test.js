import { TestStorage } from './storage.js';
import { simulatedWorld } from './worlds.js';

describe.each([
  ['with a server', 'hybrid'],
  ['without a server', 'peerjs'],
])('%s', (_, like) => {
  const world = simulatedWorld({ like });
  const { run, refusal } = world;
  const hasServer = like === 'hybrid';
  const told = async () => (await world.network.advance(0), world.errors.splice(0).map(({ code }) => code));

  /** A device with settled progress and a save. */
  async function used() {
    const storage = new TestStorage();
    const net = world.player({ storage });
    net.stats.add('kills', 5);
    await run(net.saves.write('slot', 'old'));
    await world.network.advance(21_000);
    await run(net.stats.flush());
    await run(net.close());
    return { storage, playerId: net.playerId, open: () => world.newTab(net) };
  }

  test('blocked storage: the game runs, and is told once', async () => {
    const { stats, saves } = world.player({ storage: Object.assign(new TestStorage(), { blocked: true }) });
    stats.add('kills', 2);
    await run(stats.flush());
    expect(await refusal(() => saves.write('slot', 'new'))).toBe(hasServer ? 'no refusal' : 'save-failed');
    expect([stats.get('kills'), await run(saves.readText('slot'))]).toEqual([2, 'new']);
    expect(await told()).toEqual(['storage-blocked']);
  });

  test('full storage: the game runs, is told once, and keeps what was stored', async () => {
    const { storage, open } = await used();
    storage.room = storage.used;
    const net = open();
    net.stats.add('kills', 2);
    for (const text of ['new', 'newer']) await refusal(() => net.saves.write('slot', text.repeat(100)));
    expect([net.stats.get('kills'), await run(net.saves.readText('slot'))]).toEqual([7, 'newer'.repeat(100)]);
    await run(net.close());
    const again = open();
    await run(again.stats.flush());
    const kept = hasServer ? [7, 'newer'.repeat(100)] : [5, 'old'];
    expect([again.stats.get('kills'), await run(again.saves.readText('slot'))]).toEqual(kept);
    expect(new Set(await told())).toEqual(new Set(['storage-full']));
  });

  test('a damaged identity is set aside, and the guest is found again', async () => {
    const { storage, playerId, open } = await used();
    storage.setItem(storage.keyEnding(':identity'), '{"format":1,"dev');
    const net = open();
    expect([net.playerId, net.stats.get('kills'), await run(net.saves.readText('slot'))]).toEqual([playerId, 5, 'old']);
    expect(await told()).toEqual(['storage-corrupt']);
    expect([...storage.items.values()]).toContain('{"format":1,"dev');
  });

  test('damaged progress is set aside, and comes back if a server has it', async () => {
    const { storage, open } = await used();
    storage.setItem(storage.keyEnding('/progress'), '{"format":1,"progress":7}');
    const net = open();
    net.stats.add('kills');
    await run(net.stats.flush());
    expect([net.stats.get('kills'), await run(net.saves.readText('slot'))]).toEqual([hasServer ? 6 : 1, 'old']);
    expect(await told()).toEqual(['storage-corrupt']);
    expect([...storage.items.values()]).toContain('{"format":1,"progress":7}');
  });

  test('the lost bytes of a save come back from a server, and never read as something else', async () => {
    const { storage, open } = await used();
    storage.removeItem([...storage.items.keys()].find((key) => key.includes('/data/')));
    const reading = open().saves.readText('slot');
    expect(await run(reading.catch(({ code }) => code))).toBe(hasServer ? 'old' : 'storage-corrupt');
  });

  test.each([':identity', '/progress', '/save/slot'])(
    'a newer release wrote %s: nothing stored changes',
    async (end) => {
      const { storage, open } = await used();
      storage.setItem(storage.keyEnding(end), '{"format":2,"unheard":"of"}');
      const before = storage.toJSON();
      const net = open();
      net.identity.setName('Ada');
      expect(net.achievements.unlock('first')).toBe(true);
      await refusal(() => net.saves.write('slot', 'new'));
      await world.network.advance(21_000);
      await run(net.stats.flush());
      await run(net.close());
      expect(storage.toJSON()).toEqual(before);
      expect(await told()).toEqual(['storage-too-new']);
    },
  );

  test('long play in two tabs adds up, and leaves few records', async () => {
    const { storage, open } = await used();
    const tabs = [open(), open()];
    for (let round = 0; round < 40; round++) {
      for (const { stats } of tabs) stats.add('kills');
      await run(tabs[round % 2].saves.write('slot', `round ${round}`));
      await world.network.advance(round * 700);
    }
    expect(open().stats.get('kills')).toBe(85);
    expect(storage.length).toBeLessThanOrEqual(8);
  });
});
