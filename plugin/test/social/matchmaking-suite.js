import { ended, issue, record } from './support.js';

/** What matchmaking does on any server. Successive players are on different processes where a `world` has several. */
export function matchmakingSuite(world) {
  const { run, until, refusal } = world;
  const crowd = (count) => world.players(...Array.from({ length: count }, (_, index) => `Player ${index}`));
  const codesOf = (lobbies) => lobbies.map(({ code }) => code);

  async function advertised(advert, options, playerOptions) {
    const owner = await world.player(playerOptions);
    const lobby = await run(owner.lobbies.create(options));
    await run(owner.matchmaking.advertise(lobby, { profile: 'duel', ...advert }));
    return { owner, lobby };
  }

  /** Another process may hear of an advert a moment after its owner does. */
  const untilFound = (net, options, lobbies) =>
    until(async () => {
      const found = await run(net.matchmaking.search({ profile: 'duel', ...options }));
      return String(codesOf(found).sort()) === String(codesOf(lobbies).sort()) && found;
    });

  async function partyOf(size) {
    const members = await crowd(size);
    const party = await run(members[0].lobbies.create({ topology: 'connectionless', visibility: 'private' }));
    const seats = [party];
    for (const member of members.slice(1)) seats.push(await run(member.lobbies.join(party.code)));
    return { members, party, seats, matches: members.map((member) => record(member.matchmaking, 'match')) };
  }

  describe('adverts', () => {
    test('a search finds those of its profile and tag whose properties are in range', async () => {
      const low = await advertised({ properties: { skill: 10, constructor: 1 } }, { data: { map: 'ice' } });
      const high = await advertised({ properties: { skill: 20 } }, { visibility: 'invisible' });
      const bare = await advertised();
      const tagged = await advertised({ tag: 'eu', properties: { skill: 10 } });
      await advertised({ profile: 'race' });
      await advertised({}, {}, { version: '2' });
      await advertised({}, {}, { game: `${world.game()} II` });
      const net = await world.player();
      const all = await untilFound(net, {}, [low.lobby, high.lobby, bare.lobby]);
      await untilFound(net, { tag: 'eu' }, [tagged.lobby]);
      await untilFound(net, { ranges: { skill: { min: 10, max: Infinity } } }, [low.lobby, high.lobby]);
      await untilFound(net, { ranges: { skill: { min: 10.5, max: 20 } } }, [high.lobby]);
      await untilFound(net, { offset: 1, limit: 1 }, [all[1]]);
      expect(await untilFound(net, { ranges: { constructor: {} } }, [low.lobby])).toMatchObject([
        { id: low.lobby.id, profile: 'duel', tag: '', properties: { skill: 10 }, data: { map: 'ice' }, freeSeats: 7 },
      ]);
    });

    test('one ends when it is withdrawn, when its time is up, and with its lobby', async () => {
      const [withdrawn, brief, closed, kept] = [
        await advertised(),
        await advertised(),
        await advertised(),
        await advertised(),
      ];
      const net = await world.player();
      await untilFound(net, {}, [withdrawn.lobby, brief.lobby, closed.lobby, kept.lobby]);
      await run(withdrawn.owner.matchmaking.withdraw(withdrawn.lobby));
      await run(brief.owner.matchmaking.advertise(brief.lobby, { profile: 'duel', ttlMs: 300 }));
      await run(closed.lobby.leave());
      expect(await untilFound(net, {}, [kept.lobby])).toHaveLength(1);
    });

    test.each(['private', 'friends'])('a %s lobby is never found, joined or reserved in', async (visibility) => {
      const { owner, lobby } = await advertised();
      const net = await world.player();
      await untilFound(net, {}, [lobby]);
      await run(lobby.setVisibility(visibility));
      await untilFound(net, { freeSeats: 0 }, []);
      expect(await refusal(owner.matchmaking.advertise(lobby, { profile: 'duel' }))).toBe('invalid-argument');
      expect(await run(net.matchmaking.searchAndJoin({ profile: 'duel' }))).toBeNull();
      expect(await refusal(net.matchmaking.reserve(lobby.code))).toBe('lobby-not-found');
      expect(await refusal(net.matchmaking.findMatch({ profile: 'duel', timeoutMs: 800 }))).toBe('ticket-expired');
    });

    test('only the owner advertises, and a bad advert changes nothing', async () => {
      const { owner, lobby } = await advertised();
      const guest = await world.player();
      const seat = await run(guest.lobbies.join(lobby.code));
      expect(await refusal(guest.matchmaking.withdraw(seat))).toBe('not-owner');
      const many = Object.fromEntries(Array.from({ length: 17 }, (_, index) => [`p${index}`, 1]));
      const badProperties = [{ a: NaN }, { a: Infinity }, { a: '1' }, [1], many].map((properties) => ({ properties }));
      for (const bad of [...badProperties, { ttlMs: 0 }, { ttl: 5 }, { profile: 5 }]) {
        const advert = { profile: 'other', ...bad };
        expect(await refusal(owner.matchmaking.advertise(lobby, advert))).toBe('invalid-argument');
      }
      expect(await refusal(owner.matchmaking.advertise(lobby))).toBe('invalid-argument');
      await untilFound(guest, {}, [lobby]);
    });

    test('players who search and join at once fill the open lobbies, and no more', async () => {
      const locked = await advertised({}, { password: 'secret' });
      const open = [await advertised({}, { maxMembers: 3 }), await advertised({}, { maxMembers: 3 })];
      const nets = await crowd(6);
      for (const net of nets) await untilFound(net, {}, [locked.lobby, ...open.map(({ lobby }) => lobby)]);
      const joined = await run(Promise.all(nets.map((net) => net.matchmaking.searchAndJoin({ profile: 'duel' }))));
      expect(joined.filter((lobby) => lobby === null)).toHaveLength(2);
      for (const { lobby } of open) expect(joined.filter((other) => other?.id === lobby.id)).toHaveLength(2);
    });
  });

  describe('reservations', () => {
    test('seats are held for a whole group or not at all, and only their holders get them', async () => {
      const { lobby } = await advertised({}, { maxMembers: 3 });
      const [ada, bo, cy] = await crowd(3);
      const reserve = (playerIds) => ada.matchmaking.reserve(lobby.code.toLowerCase(), { playerIds });
      expect(await refusal(reserve([ada.id, bo.id, cy.id]))).toBe('lobby-full');
      const reservation = JSON.parse(JSON.stringify(await run(reserve([ada.id, bo.playerId]))));
      expect(await refusal(cy.matchmaking.claim(reservation))).toBe('lobby-full');
      expect(await refusal(cy.matchmaking.reserve(lobby.code))).toBe('lobby-full');
      await run(cy.matchmaking.release(reservation));
      expect(await refusal(cy.lobbies.join(lobby.code))).toBe('lobby-full');
      await run(Promise.all([ada, bo].map((net) => net.matchmaking.claim(reservation))));
      await until(() => lobby.members.length === 3);
    });

    test('seats are free again when released, replaced or lapsed', async () => {
      const [first, second] = [await advertised({}, { maxMembers: 2 }), await advertised({}, { maxMembers: 2 })];
      const net = await world.player();
      const [advert] = await untilFound(net, {}, [first.lobby, second.lobby]);
      await run(net.matchmaking.reserve(advert, { ttlMs: 60_000 }));
      const reservation = await run(net.matchmaking.reserve(advert, { playerIds: ['someone-else'], ttlMs: 60_000 }));
      await untilFound(
        net,
        {},
        [first.lobby, second.lobby].filter(({ id }) => id !== advert.id),
      );
      await run(net.matchmaking.release(reservation));
      await untilFound(net, {}, [first.lobby, second.lobby]);
      await run(net.matchmaking.reserve(advert, { ttlMs: 300 }));
      await untilFound(net, {}, [first.lobby, second.lobby]);
      await run(Promise.all([first.lobby.leave(), second.lobby.leave()]));
      await expect(run(net.matchmaking.release(reservation))).resolves.toBeUndefined();
    });

    test('a bad search or reservation is refused, and the seat that was held stays held', async () => {
      const { lobby } = await advertised({}, { maxMembers: 2 });
      const [{ matchmaking }, other] = await crowd(2);
      const reservation = await run(matchmaking.reserve(lobby.code));
      const badRanges = [
        { a: { min: 2, max: 1 } },
        { a: { min: Infinity } },
        { a: { max: NaN } },
        { a: 1 },
        [],
        new Map(),
      ];
      for (const call of [
        ...badRanges.map((ranges) => () => matchmaking.search({ profile: 'duel', ranges })),
        ...[[], 'me', [7]].map((playerIds) => () => matchmaking.reserve(lobby.code, { playerIds })),
        () => matchmaking.reserve(lobby.code, { ttlMs: -1 }),
        () => matchmaking.search({ profile: 'duel', limit: 101 }),
        ...['search', 'searchAndJoin', 'reserve', 'claim', 'release', 'findMatch', 'withdraw'].flatMap((name) =>
          [undefined, null, 7, {}].map((bad) =>
            Object.assign(() => matchmaking[name](bad), { toString: () => `${name}(${bad})` }),
          ),
        ),
      ]) {
        expect([String(call), await refusal(call())]).toEqual([String(call), 'invalid-argument']);
      }
      expect(await refusal(other.lobbies.join(lobby.code))).toBe('lobby-full');
      expect((await run(matchmaking.claim(reservation))).id).toBe(lobby.id);
    });

    test("an owner's reservation opens a closed lobby, where nobody else may reserve", async () => {
      const [owner, guest, other] = await crowd(3);
      const lobby = await run(owner.lobbies.create({ visibility: 'friends', password: 'secret', joinable: false }));
      const reservation = await run(owner.matchmaking.reserve(lobby, { playerIds: [guest.playerId] }));
      const seat = await run(guest.matchmaking.claim(reservation));
      expect(await refusal(guest.matchmaking.reserve(seat, { playerIds: [other.id] }))).toBe('not-owner');
      expect(await refusal(other.matchmaking.claim(reservation))).toBe('wrong-password');
    });

    test('an outsider cannot reserve a way past a password or closed doors, nor hoard seats', async () => {
      const { lobby } = await advertised({}, { password: 'secret', maxMembers: 100 });
      const net = await world.player();
      const reserve = (options) => refusal(net.matchmaking.reserve(lobby.code, options));
      expect(await reserve()).toBe('not-owner');
      await run(lobby.setPassword(null));
      expect(await reserve({ ttlMs: 61_000 })).toBe('invalid-argument');
      expect(await reserve({ playerIds: [...'abcdefghijklmnopq'] })).toBe('invalid-argument');
      await run(lobby.setJoinable(false));
      expect(await reserve()).toBe('lobby-not-joinable');
    });
  });

  describe('tickets', () => {
    test('two tickets make a private lobby, in which packets flow', async () => {
      const nets = await crowd(3);
      const lobby = { topology: 'fcm', data: { mode: 'duel' } };
      const [a, b] = await run(
        Promise.all(nets.slice(1).map((net) => net.matchmaking.findMatch({ profile: 'duel', lobby }))),
      );
      await until(() => a.members.length === 2 && b.members.length === 2);
      expect(a).toMatchObject({ id: b.id, ownerId: b.ownerId, visibility: 'private', maxMembers: 2, ...lobby });
      expect(a.isOwner).not.toBe(b.isOwner);
      expect(await run(nets[0].lobbies.list())).toEqual([]);
      const packets = record(b.p2p, 'packet');
      a.p2p.broadcast(Uint8Array.of(7));
      await until(() => packets.length > 0);
      expect([...packets[0].data]).toEqual([7]);
    });

    test('tickets of other profiles, tags, sizes, values, versions and games never meet', async () => {
      const cases = [[], [{ profile: 'race' }], [{ tag: 'eu' }], [{ players: 3 }], [{ properties: { mode: 2 } }]];
      cases.push([{}, { version: '2' }], [{}, { game: `${world.game()} II` }]);
      const nets = [];
      for (const [, playerOptions] of cases) nets.push(await world.player(playerOptions));
      const tickets = cases.map(([terms], index) =>
        issue(nets[index], { properties: { mode: 1 }, timeoutMs: 1500, ...terms }),
      );
      await until(() => ended(...tickets));
      expect(tickets).toEqual(cases.map(() => ({ error: 'ticket-expired' })));
    });

    test('ranges widen until both accept, and stop at their limit', async () => {
      const nets = await crowd(3);
      const skill = (value, maxRange) => ({ properties: { skill: { value, widenPerSecond: 100, maxRange } } });
      const startedAt = world.now();
      const tickets = [skill(0, Infinity), skill(100), skill(-30, 20)].map((terms, index) => issue(nets[index], terms));
      await until(() => ended(tickets[0], tickets[1]));
      expect(world.now() - startedAt).toBeGreaterThanOrEqual(990);
      expect(tickets[0].lobby.id).toBe(tickets[1].lobby.id);
      expect(tickets[2]).toEqual({});
    });

    test('a smaller match will do after a wait', async () => {
      const nets = await crowd(2);
      const startedAt = world.now();
      const tickets = nets.map((net) => issue(net, { players: 4, minPlayers: 2, fillMs: 1000 }));
      await until(() => ended(...tickets));
      expect(world.now() - startedAt).toBeGreaterThanOrEqual(990);
      expect(tickets[0].lobby).toMatchObject({ id: tickets[1].lobby.id, maxMembers: 4 });
    });

    test('a cancelled or replaced ticket is never matched', async () => {
      const [ada, bo, cy] = await crowd(3);
      const tickets = [issue(ada, { players: 3 }), issue(bo, { players: 3 })];
      await Promise.all([ada, bo].map((net) => run(net.matchmaking.search({ profile: 'duel' }))));
      await run(ada.matchmaking.cancel());
      const replacement = issue(bo, { profile: 'race' });
      const others = await crowd(1);
      const late = [cy, ...others].map((net) => issue(net, { players: 3, timeoutMs: 1000 }));
      await until(() => ended(...late));
      expect(tickets).toEqual([{ error: 'ticket-cancelled' }, { error: 'ticket-cancelled' }]);
      expect([...late, replacement]).toEqual([{ error: 'ticket-expired' }, { error: 'ticket-expired' }, {}]);
      await run(bo.close());
      await until(() => replacement.error === 'closed');
    });

    test('tickets fill an advertised lobby that is in range and has room', async () => {
      const far = await advertised({ properties: { skill: 500 } });
      const locked = await advertised({ properties: { skill: 100 } }, { password: 'secret' });
      const { lobby } = await advertised({ properties: { skill: 120 } }, { maxMembers: 3 });
      const nets = await crowd(4);
      for (const net of nets) await untilFound(net, {}, [far.lobby, locked.lobby, lobby]);
      const tickets = nets.map((net) => issue(net, { properties: { skill: { value: 100, range: 50 } } }));
      await until(() => ended(...tickets));
      const rest = tickets.filter((ticket) => ticket.lobby.id !== lobby.id);
      expect(rest.map((ticket) => ticket.lobby.visibility)).toEqual(['private', 'private']);
      await until(() => lobby.members.length === 3);
    });

    test('a ticket passes over a lobby that has banned its player', async () => {
      const strict = await advertised();
      const net = await world.player();
      await run(net.lobbies.join(strict.lobby.code));
      await until(() => strict.lobby.members.length === 2);
      await run(strict.lobby.ban(net.id));
      const { lobby } = await advertised();
      expect((await run(net.matchmaking.findMatch({ profile: 'duel' }))).id).toBe(lobby.id);
    });

    test('bad terms are refused at once, with the key at fault, and the waiting ticket stands', async () => {
      const [net, other] = await crowd(2);
      const waiting = issue(net);
      for (const [terms, message] of [
        [{ profile: undefined }, /profile/],
        [{ players: 251 }, /players/],
        [{ minPlayers: 3 }, /minPlayers/],
        [{ timeout: 5 }, /timeout: Unknown key/],
        [{ properties: { skill: { value: NaN } } }, /NaN/],
        [{ properties: { skill: { value: 1, range: -1 } } }, /skill\.range/],
        [{ properties: { skill: { value: 1, range: 9, maxRange: 5 } } }, /maxRange/],
        [{ party: 'ABCD1234' }, /lobby/],
      ]) {
        const error = await run(net.matchmaking.findMatch({ profile: 'duel', ...terms }).catch((error) => error));
        expect([error.code, error.message]).toEqual(['invalid-argument', expect.stringMatching(message)]);
      }
      const { id } = await run(other.matchmaking.findMatch({ profile: 'duel' }));
      await until(() => ended(waiting));
      expect(waiting.lobby?.id).toBe(id);
    });
  });

  describe('parties', () => {
    test('each party ends up whole in one match', async () => {
      const parties = [await partyOf(3), await partyOf(2), await partyOf(2), await partyOf(1)];
      const tickets = [];
      for (const { members, party } of parties) tickets.push(issue(members[0], { players: 4, party }));
      await until(() => ended(...tickets) && parties.every(({ matches }) => matches.every(({ length }) => length > 0)));
      parties.forEach(({ matches }, index) => {
        expect(matches.map(codesOf)).toEqual(matches.map(() => [tickets[index].lobby.code]));
      });
      await until(() => tickets.every(({ lobby }) => lobby.members.length === 4));
      expect(parties[0].party.members).toHaveLength(3);
    });

    test('a party passes over a lobby that has seats for only some of it', async () => {
      await advertised({}, { maxMembers: 2 });
      const { lobby } = await advertised({}, { maxMembers: 3 });
      const { members, party } = await partyOf(2);
      expect((await run(members[0].matchmaking.findMatch({ profile: 'duel', players: 4, party }))).id).toBe(lobby.id);
      await until(() => lobby.members.length === 3);
    });

    test('a party follows its owner into the same lobby a second time', async () => {
      const { lobby } = await advertised();
      const { members, party, matches } = await partyOf(2);
      for (const round of [1, 2]) {
        await run(members[0].matchmaking.findMatch({ profile: 'duel', players: 4, party }));
        await until(() => matches.every(({ length }) => length === round));
        for (const entered of matches) await run(entered.at(-1).leave());
      }
      expect(codesOf(matches[1])).toEqual([lobby.code, lobby.code]);
    });

    test("a party's ticket is the owner's to issue, must fit, and ends when the party changes", async () => {
      const { members, party, seats } = await partyOf(3);
      const find = (index, players) =>
        members[index].matchmaking.findMatch({ profile: 'duel', players, party: seats[index] });
      expect(await refusal(find(1, 4))).toBe('not-owner');
      expect(await refusal(find(0, 2))).toBe('invalid-argument');
      const ticket = issue(members[0], { players: 4, party });
      await run(party.setData({ searching: true }));
      await run(seats[2].leave());
      await until(() => ended(ticket));
      expect(ticket).toEqual({ error: 'party-changed' });
    });

    test('an owner cannot lead away a member whose game does not listen for matches', async () => {
      const { members, party, matches } = await partyOf(2);
      const bystander = await world.player();
      const seat = await run(bystander.lobbies.join(party.code));
      await run(members[0].matchmaking.findMatch({ profile: 'duel', players: 3, party }));
      await until(() => matches[1].length > 0);
      await run(seat.setMemberData({ still: 'here' }));
      await run(bystander.lobbies.list());
      expect(codesOf(bystander.lobbies.joined)).toEqual([party.code]);
    });
  });
}
