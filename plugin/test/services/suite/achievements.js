import { record } from '../../support/players.js';

const idsOf = (achievements) => achievements.map(({ id }) => id);

export function achievementsSuite(world) {
  const { run, player, refusal } = world;

  test('unlocking twice gives one event, at once, and none after a reload', async () => {
    const net = player();
    const events = record(net.achievements, 'unlock');
    const before = world.wallNow();
    expect([net.achievements.unlock('first'), net.achievements.unlock('first')]).toEqual([true, false]);
    expect(events).toMatchObject([['unlock', { id: 'first', unlocked: true, title: 'First steps' }]]);
    const again = await world.reload(net);
    const later = record(again.achievements, 'unlock');
    await run(again.stats.flush());
    expect(again.achievements.unlock('first')).toBe(false);
    expect(again.achievements.get('first').unlockedAt).toBeGreaterThanOrEqual(before - 1);
    expect(again.achievements.get('first').unlockedAt).toBeLessThanOrEqual(world.wallNow() + 1);
    expect([events.length, later.length]).toEqual([1, 0]);
  });

  test('a stat unlocks its achievement at the goal, once', async () => {
    const { stats, achievements } = player();
    const events = record(achievements, 'unlock');
    stats.add('kills', 9);
    expect(achievements.get('hunter')).toMatchObject({ unlocked: false, unlockedAt: null, progress: 9, goal: 10 });
    stats.add('kills');
    expect(events).toMatchObject([['unlock', { id: 'hunter', progress: 10 }]]);
    stats.add('kills');
    await run(stats.flush());
    expect(events).toHaveLength(1);
  });

  test('progress only rises, and unlocks at the goal', async () => {
    const { stats, achievements } = player();
    achievements.setProgress('collector', 3);
    achievements.setProgress('collector', 2);
    await run(stats.flush());
    expect(achievements.get('collector')).toMatchObject({ unlocked: false, progress: 3 });
    achievements.setProgress('collector', 5);
    expect(achievements.get('collector').unlocked).toBe(true);
  });

  test('a cleared achievement stays locked, and can be unlocked again', async () => {
    const net = player();
    net.achievements.unlock('first');
    await run(net.stats.flush());
    net.achievements.clear('first');
    const { stats, achievements } = await world.reload(net);
    await run(stats.flush());
    expect(await run(achievements.shares())).toMatchObject({ first: 0 });
    expect(achievements.unlock('first')).toBe(true);
  });

  test('a hidden achievement is listed once it is unlocked', () => {
    const { achievements } = player();
    expect(idsOf(achievements.list())).not.toContain('secret');
    expect(idsOf(achievements.list({ includeHidden: true }))).toContain('secret');
    achievements.unlock('secret');
    expect(idsOf(achievements.list())).toContain('secret');
  });

  test('bad calls are refused, and change nothing', async () => {
    const { stats, achievements } = player();
    const before = achievements.list();
    expect(await refusal(() => achievements.unlock('frist'))).toBe('unknown-achievement');
    expect(await refusal(() => achievements.setProgress('collector', NaN))).toBe('invalid-argument');
    expect(await refusal(() => achievements.setProgress('hunter', 10))).toBe('invalid-argument');
    for (const id of ['champion', 'rated']) expect(await refusal(() => achievements.unlock(id))).toBe('not-trusted');
    await run(stats.flush());
    expect(achievements.list()).toEqual(before);
  });

  test('a provider hears of progress, and a failure of its own costs the player nothing', async () => {
    const calls = [];
    let isDown = true;
    const provider = {
      setStat: (...args) => calls.push(args.join()),
      submitScore: (...args) => calls.push(args.join()),
      unlockAchievement: async (id) => (isDown ? Promise.reject(new Error('The store is down')) : calls.push(id)),
    };
    const net = player({ provider });
    net.stats.add('kills', 10);
    await run(net.leaderboards.submit('best', 5));
    expect(new Set(world.errors.map(({ code }) => code))).toEqual(new Set(['provider-failed']));
    isDown = false;
    await world.until(async () => (await run(net.stats.flush()), calls.includes('hunter')));
    world.errors.length = 0;
    expect(calls.sort()).toEqual(['best,5', 'hunter', 'kills,10']);
  });

  if (!world.hasServer) return;

  test("shares count the game's players, and another player's unlocks can be read", async () => {
    const players = [player(), player(), player(), player()];
    players[0].achievements.unlock('secret');
    for (const { achievements } of players.slice(0, 3)) achievements.unlock('first');
    await run(Promise.all(players.map(({ stats }) => stats.flush())));
    const { achievements } = players[3];
    expect(await run(achievements.shares())).toMatchObject({ first: 0.75, secret: 0.25, hunter: 0 });
    expect(idsOf(await run(achievements.of(players[0].playerId)))).toEqual(['first', 'secret']);
  });

  test('a goal that two devices reach together is announced once', async () => {
    const devices = [player(), player()];
    for (const net of devices) await run(net.identity.signIn(await world.ticket('ada')));
    const events = devices.map(({ achievements }) => record(achievements, 'unlock'));
    for (const { stats } of devices) stats.add('kills', 5);
    for (const { stats } of [...devices, ...devices]) await run(stats.flush());
    expect(events.flat()).toMatchObject([['unlock', { id: 'hunter' }]]);
    expect(devices.map(({ achievements }) => achievements.get('hunter').unlocked)).toEqual([true, true]);
  });
}
