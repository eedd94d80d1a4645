const nested = (depth) => (depth === 0 ? 1 : [nested(depth - 1)]);
const places = (entries) => entries.map(({ rank, name }) => `${rank}${name}`).join(' ');

export function leaderboardsSuite(world) {
  const { run, player, refusal } = world;

  test('the best score is kept with its details, unless a worse one is forced', async () => {
    const net = player({ name: 'Ada' });
    const submit = (...args) => run(net.leaderboards.submit('best', ...args));
    expect(await submit(120, { details: { ship: 'red' } })).toEqual({ improved: true, rank: 1, previousRank: null });
    expect(await submit(90, { details: 'worse' })).toEqual({ improved: false, rank: 1, previousRank: 1 });
    expect(await run(net.leaderboards.top('best'))).toEqual([
      { playerId: net.playerId, name: 'Ada', rank: 1, score: 120, details: { ship: 'red' } },
    ]);
    await submit(-0.5, { force: true });
    const { leaderboards } = await world.reload(net);
    expect(await run(leaderboards.around('best'))).toEqual([
      { playerId: net.playerId, name: 'Ada', rank: 1, score: -0.5 },
    ]);
    expect(await run(leaderboards.count('best'))).toBe(1);
  });

  test('an ascending board keeps the lowest', async () => {
    const { leaderboards } = player();
    for (const time of [9000, 7000, 8000]) await run(leaderboards.submit('lap', time));
    expect(await run(leaderboards.top('lap'))).toMatchObject([{ score: 7000 }]);
  });

  test('an empty board gives empty answers', async () => {
    const { leaderboards: boards, playerId } = player();
    const answers = [boards.top('best'), boards.around('best'), boards.of('best', [playerId]), boards.friends('best')];
    expect(await run(Promise.all([...answers, boards.count('best')]))).toEqual([[], [], [], [], 0]);
  });

  test('scores are shown as numbers or times', () => {
    const { leaderboards } = player();
    expect(leaderboards.format('best', 1250)).toBe((1250).toLocaleString());
    expect([5250, 725_000, 3_725_250].map((ms) => leaderboards.format('lap', ms))).toEqual([
      '0:05.250',
      '12:05.000',
      '1:02:05.250',
    ]);
    expect([125, -1.5].map((seconds) => leaderboards.format('survival', seconds))).toEqual(['2:05', '-0:01.500']);
  });

  test.each([
    ['an unknown board', 'unknown-leaderboard', (boards) => boards.submit('bets', 9)],
    ['NaN', 'invalid-argument', (boards) => boards.submit('best', NaN)],
    ['an overflow', 'out-of-range', (boards) => boards.submit('best', 1e300)],
    ['a score below min', 'out-of-range', (boards) => boards.submit('lap', 1)],
    ['oversized details', 'too-large', (boards) => boards.submit('best', 9, { details: 'x'.repeat(2047) })],
    ['details that are no JSON', 'invalid-argument', (boards) => boards.submit('best', 9, { details: new Map() })],
    ['details nested too deep', 'invalid-argument', (boards) => boards.submit('best', 9, { details: nested(30) })],
    ['a trusted board', 'not-trusted', (boards) => boards.submit('ranked', 9)],
    ['too long a page', 'invalid-argument', (boards) => boards.top('best', { limit: 101 })],
    ['a negative offset', 'invalid-argument', (boards) => boards.top('best', { offset: -1 })],
    ['NaN to format', 'invalid-argument', (boards) => boards.format('lap', NaN)],
  ])('%s is refused with %s, and changes nothing', async (_, code, call) => {
    const { leaderboards } = player();
    await run(leaderboards.submit('best', 1, { details: nested(16) }));
    expect(await refusal(() => call(leaderboards))).toBe(code);
    expect(await run(leaderboards.top('best'))).toMatchObject([{ score: 1, details: nested(16) }]);
  });

  if (!world.hasServer) return;

  /** Players named a, b, c and so on submit these scores in turn. */
  async function fill(board, scores) {
    const nets = scores.map((_, index) => player({ name: 'abcdefgh'[index] }));
    for (const [index, { leaderboards }] of nets.entries()) await run(leaderboards.submit(board, scores[index]));
    return nets;
  }

  test('top pages through the board, and the earlier of equal scores ranks higher', async () => {
    const [a] = await fill('best', [10, 30, 10, -5, 10]);
    await run(a.leaderboards.submit('best', 10));
    const page = async (options) => places(await run(a.leaderboards.top('best', options)));
    expect(await page()).toBe('1b 2a 3c 4e 5d');
    expect(await page({ offset: 2, limit: 2 })).toBe('3c 4e');
    expect(await page({ offset: 5 })).toBe('');
  });

  test('a submit gives the old and the new rank', async () => {
    const [, , c] = await fill('lap', [5000, 6000, 7000]);
    expect(await run(c.leaderboards.submit('lap', 5000))).toEqual({ improved: true, rank: 2, previousRank: 3 });
    expect(await run(c.leaderboards.submit('lap', 9000, { force: true }))).toEqual({
      improved: false,
      rank: 3,
      previousRank: 2,
    });
  });

  test('the window around a player shifts at either end', async () => {
    const [a, , c, , e] = await fill('best', [50, 40, 30, 20, 10]);
    const around = async ({ leaderboards }) => places(await run(leaderboards.around('best', { before: 1, after: 1 })));
    expect([await around(a), await around(c), await around(e)]).toEqual(['1a 2b 3c', '2b 3c 4d', '3c 4d 5e']);
  });

  test('named players and friends come with their ranks on the whole board, and their present names', async () => {
    const [a, b, c, d] = await fill('best', [10, 20, 30, 40]);
    await run(a.friends.request(c.playerId));
    await run(c.friends.accept(a.playerId));
    await run(a.friends.request(d.playerId));
    expect(places(await run(a.leaderboards.friends('best')))).toBe('2c 4a');
    b.identity.setName('z');
    const named = () => run(a.leaderboards.of('best', [b.playerId, 'nobody', d.playerId, b.playerId]));
    await world.until(async () => places(await named()) === '1d 3z');
  });

  test('scores that arrive at once each get one rank', async () => {
    const nets = Array.from({ length: 12 }, () => player());
    for (const bonus of [0, 5]) {
      await run(Promise.all(nets.map(({ leaderboards }, index) => leaderboards.submit('best', bonus + (index % 4)))));
    }
    const top = await run(nets[0].leaderboards.top('best', { limit: 100 }));
    expect(top.map(({ score }) => score)).toEqual([8, 8, 8, 7, 7, 7, 6, 6, 6, 5, 5, 5]);
    expect(
      await run(
        nets[1].leaderboards.of(
          'best',
          nets.map(({ playerId }) => playerId),
        ),
      ),
    ).toEqual(top);
  });
}
