import { record } from '../../support/players.js';

export function statsSuite(world) {
  const { run, player, refusal } = world;

  test('a stat starts at its default, changes at once, and outlasts a reload', async () => {
    const net = player();
    const changes = record(net.stats, 'change');
    expect(net.stats.all()).toMatchObject({ kills: 0, gold: 100, level: 1 });
    const { stats } = net;
    expect([stats.add('kills'), stats.add('gold', -30), stats.set('level', 7), stats.add('distance', 0.25)]).toEqual([
      1, 70, 7, 0.25,
    ]);
    await run(stats.flush());
    expect(changes.map(([, ...change]) => change)).toEqual([
      ['kills', 1],
      ['gold', 70],
      ['level', 7],
      ['distance', 0.25],
    ]);
    const again = await world.reload(net);
    expect(again.stats.all()).toEqual(stats.all());
    expect(await run(again.stats.of(again.playerId))).toMatchObject({ kills: 1, gold: 70, level: 7, distance: 0.25 });
  });

  test('a rate averages over all play, or over its window', async () => {
    const { stats } = player();
    for (const name of ['pace', 'form']) {
      stats.addRate(name, 30, 30);
      stats.addRate(name, 40, 5);
    }
    await run(stats.flush());
    expect(stats.all()).toMatchObject({ pace: 2, form: 4.5 });
  });

  test.each([
    ['an unknown name', 'unknown-stat', (stats) => stats.add('kils')],
    ['an inherited name', 'unknown-stat', (stats) => stats.get('constructor')],
    ['no name', 'invalid-argument', (stats) => stats.add()],
    ['NaN', 'invalid-argument', (stats) => stats.add('distance', NaN)],
    ['Infinity', 'invalid-argument', (stats) => stats.set('distance', Infinity)],
    ['text', 'invalid-argument', (stats) => stats.add('kills', '1')],
    ['a fraction in an int', 'invalid-argument', (stats) => stats.add('kills', 0.5)],
    ['an overflow', 'out-of-range', (stats) => stats.add('kills', Number.MAX_SAFE_INTEGER)],
    ['a value below min', 'out-of-range', (stats) => stats.add('gold', -101)],
    ['too large a change', 'out-of-range', (stats) => stats.set('gold', 301)],
    ['a fall in an incrementOnly stat', 'out-of-range', (stats) => stats.set('kills', 0)],
    ['a rate over no time', 'invalid-argument', (stats) => stats.addRate('pace', 1, 0)],
    ['add on a rate', 'invalid-argument', (stats) => stats.add('pace', 1)],
    ['a trusted stat', 'not-trusted', (stats) => stats.add('rating', 1)],
  ])('%s is refused with %s, and changes nothing', async (_, code, call) => {
    const { stats } = player();
    stats.add('kills');
    const before = stats.all();
    expect(await refusal(() => call(stats))).toBe(code);
    await run(stats.flush());
    expect(stats.all()).toEqual(before);
  });

  test('thousands of small changes all count, within maxChange', async () => {
    const net = player();
    for (let count = 0; count < 3000; count++) {
      net.stats.add('kills');
      if (count < 900) net.stats.add('gold');
    }
    await run(net.stats.flush());
    expect((await world.reload(net)).stats.all()).toMatchObject({ kills: 3000, gold: 1000 });
  });

  test('increments from two tabs add up', async () => {
    const first = player();
    const tabs = [first, world.newTab(first)];
    for (let round = 0; round < 4; round++) {
      tabs.forEach(({ stats }, index) => stats.add('kills', index + 1));
      await run(Promise.all(tabs.map(({ stats }) => stats.flush())));
    }
    await world.until(() => tabs.every(({ stats }) => stats.get('kills') === 12));
    expect(await run(world.newTab(first).stats.total('kills'))).toBe(12);
  });

  if (!world.hasServer) return;

  test('increments from two devices add up, and stop at max', async () => {
    const devices = [player(), player()];
    for (const net of devices) await run(net.identity.signIn(await world.ticket('ada')));
    for (const { stats } of devices) {
      stats.add('kills', 4);
      for (let count = 0; count < 3; count++) stats.add('gold', 200);
    }
    await run(Promise.all(devices.map(({ stats }) => stats.flush())));
    for (const { stats } of devices) {
      await run(stats.flush());
      expect(stats.all()).toMatchObject({ kills: 8, gold: 1000 });
    }
  });

  test('a batch that is sent again counts once', async () => {
    const net = player();
    const batch = { writer: 'page', serial: 1, changes: [{ op: 'add', name: 'kills', value: 2 }] };
    const send = () => net.core.request('progress.sync', { batches: [batch, batch] });
    await run(Promise.all([send(), send()]));
    expect(await run(net.stats.of(net.playerId))).toMatchObject({ kills: 2 });
  });

  test('changes reach the server without a flush, where others read them and totals sum them', async () => {
    const [ada, bob] = [player(), player()];
    ada.stats.add('kills', 5);
    bob.stats.add('kills', 2);
    await world.until(async () => (await run(bob.stats.total('kills'))) === 7);
    expect(await run(bob.stats.of(ada.playerId))).toMatchObject({ kills: 5, gold: 100 });
    expect(await refusal(() => bob.stats.of(ada.id))).toBe('player-not-found');
    expect(await run(player({ game: `${world.game()}, the sequel` }).stats.total('kills'))).toBe(0);
  });
}
