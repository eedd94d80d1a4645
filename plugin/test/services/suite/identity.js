import { record } from '../../support/players.js';
import { AWKWARD_TEXTS } from './texts.js';

export function identitySuite(world) {
  const { run, player, refusal } = world;

  test('a guest and their name last on the device, and another device is another guest', async () => {
    const net = player();
    expect(net.identity).toMatchObject({ isSignedIn: false, name: expect.stringMatching(/^Guest \w{4}$/) });
    net.identity.setName('Ada');
    await run(net.connect());
    const again = await world.reload(net);
    await run(again.connect());
    expect([again.playerId, again.identity.name]).toEqual([net.playerId, 'Ada']);
    expect(player().playerId).not.toBe(net.playerId);
  });

  test.each([
    ['  Ada \n\tLovelace ', 'Ada Lovelace'],
    ['a \u0001 b', 'a b'],
    ['e\u200b\u0301\u202e', 'é'],
    [`${'x'.repeat(63)}😀`, 'x'.repeat(63)],
  ])('the name %j is cleaned, and outlasts a reload', async (typed, kept) => {
    const net = player();
    net.identity.setName(typed);
    const again = await world.reload(net);
    expect([again.playerId, again.identity.name]).toEqual([net.playerId, kept]);
  });

  test('a blank name is refused', async () => {
    const { identity } = player({ name: 'Ada' });
    for (const name of [' \u200b', 7, null])
      expect(await refusal(() => identity.setName(name))).toBe('invalid-argument');
    expect(identity.name).toBe('Ada');
  });

  test.each(AWKWARD_TEXTS)('the name %j stays text', async (name) => {
    const net = player({ name });
    await run(net.leaderboards.submit('best', 1));
    expect(await run(net.leaderboards.top('best'))).toMatchObject([{ name }]);
  });

  test('after a failed sign-in the guest plays on', async () => {
    const net = player();
    const { playerId } = net;
    const events = record(net.identity, 'signin', 'signinfail');
    const code = world.hasServer ? 'sign-in-failed' : 'unsupported';
    net.stats.add('kills');
    expect(await refusal(() => net.identity.signIn('no ticket'))).toBe(code);
    expect(events).toMatchObject([['signinfail', { code }]]);
    net.stats.add('kills');
    await run(net.stats.flush());
    expect([net.playerId, net.stats.get('kills')]).toEqual([playerId, 2]);
  });

  if (!world.hasServer) return;
  const signIn = async (net, subject, name) => (await run(net.identity.signIn(await world.ticket(subject, name))), net);

  test('a guest who signs in keeps their progress, and finds it on another device', async () => {
    const guest = player();
    const guestId = guest.playerId;
    const events = record(guest.identity, 'signin');
    guest.stats.add('kills', 3);
    guest.achievements.unlock('first');
    await run(guest.leaderboards.submit('best', 50));
    await run(guest.saves.write('slot', 'castle'));
    const shareId = await run(guest.saves.share('slot'));
    guest.stats.add('kills', 1);
    await signIn(guest, 'ada', 'Ada');
    expect(events).toEqual([['signin', guest.playerId]]);
    expect(guest.playerId).not.toBe(guestId);

    const other = await signIn(player(), 'ada');
    expect(other.identity).toMatchObject({ playerId: guest.playerId, isSignedIn: true });
    expect([other.stats.get('kills'), other.achievements.get('first').unlocked]).toEqual([4, true]);
    expect(await run(other.leaderboards.top('best'))).toMatchObject([{ playerId: guest.playerId, score: 50 }]);
    expect(await run(other.saves.readText('slot'))).toBe('castle');
    expect(await run(player().saves.readShared(shareId))).toHaveLength(6);
    expect(await run(other.stats.total('kills'))).toBe(4);
    expect(guest.identity.name).toBe('Ada');
  });

  test('two guests merge into one account, once', async () => {
    const [home, work] = [player(), player()];
    for (const [net, amount] of [
      [home, 6],
      [work, 4],
    ]) {
      net.stats.add('kills', amount);
      net.stats.add('gold', amount);
      net.stats.set('level', amount);
      net.stats.addRate('pace', amount, 1);
      await run(net.leaderboards.submit('best', amount));
      await run(net.saves.write('slot', `at ${amount}`));
      await run(net.saves.sync());
    }
    const unlocks = record(work.achievements, 'unlock');
    for (const net of [home, work, work]) await signIn(net, 'ada');
    expect(work.stats.all()).toMatchObject({ kills: 10, gold: 110, level: 6, pace: 5 });
    expect(unlocks).toMatchObject([['unlock', { id: 'hunter' }]]);
    expect(await run(work.leaderboards.top('best'))).toMatchObject([{ score: 6 }]);
    expect(await run(work.saves.versions('slot'))).toHaveLength(2);
    expect(await run(work.achievements.shares())).toMatchObject({ hunter: 1 });
  });

  test('writes that cross a sign-in reach the account', async () => {
    const net = player();
    await run(net.connect());
    const signingIn = net.identity.signIn(await world.ticket('ada'));
    const flushes = [];
    await world.until(() => {
      net.stats.add('kills');
      flushes.push(net.stats.flush());
      return net.identity.isSignedIn;
    });
    await run(Promise.all([signingIn, ...flushes]));
    expect((await signIn(player(), 'ada')).stats.get('kills')).toBe(flushes.length);
  });

  test('a sign-in outlasts a reload, and reaches another tab', async () => {
    const net = player();
    const tab = world.newTab(net);
    await run(tab.connect());
    const events = record(tab.identity, 'signin');
    await signIn(net, 'ada');
    tab.stats.add('kills');
    await run(tab.stats.flush());
    expect(events).toEqual([['signin', net.playerId]]);
    const again = await world.reload(net);
    await run(again.stats.flush());
    expect([again.playerId, again.identity.isSignedIn, again.stats.get('kills')]).toEqual([net.playerId, true, 1]);
  });

  test('signing out sends what is unsent, and leaves nothing for the next player', async () => {
    const net = await signIn(player(), 'ada');
    net.stats.add('kills', 2);
    await run(net.saves.write('diary', 'private'));
    await run(net.identity.signOut());
    expect([net.identity.isSignedIn, net.stats.get('kills'), await run(net.saves.list())]).toEqual([false, 0, []]);
    await signIn(net, 'ada');
    expect([net.stats.get('kills'), await run(net.saves.readText('diary'))]).toEqual([2, 'private']);
  });

  test('a second account on a device gets nothing of the first', async () => {
    const net = await signIn(player(), 'ada');
    net.stats.add('kills', 2);
    await run(net.saves.write('diary', 'private'));
    await signIn(net, 'bob');
    expect([net.stats.get('kills'), await run(net.saves.list())]).toEqual([0, []]);
    expect((await signIn(player(), 'ada')).stats.get('kills')).toBe(2);
  });
}
