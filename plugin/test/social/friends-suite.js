import { befriend, lastSeen, record } from './support.js';

/** What friends do on any server. Successive players of a `world` are on different processes where it has several. */
export function friendsSuite(world) {
  const { run, until, refusal } = world;
  const idsOf = async (net, relation) => (await run(net.friends.list(relation))).map(({ playerId }) => playerId);

  async function twoFriends(options) {
    const [ada, bo] = [await world.player({ name: 'Ada' }), await world.player({ name: 'Bo', ...options })];
    const seen = lastSeen(bo, ada);
    await befriend(world, ada, bo);
    await until(() => seen()?.online);
    return { ada, bo, seen };
  }

  /** Once a change of presence made now has arrived, so has everything that Ada did before it. */
  async function fence({ ada, seen }) {
    const mark = (seen().presence.mark ?? 0) + 1;
    await run(ada.friends.setPresence({ mark }));
    await until(() => seen().presence.mark === mark);
  }

  describe('requests', () => {
    test('a request is announced, and accepting it makes friends of both', async () => {
      const [ada, bo] = await world.players('Ada', "ボー <b>'; --");
      const requests = record(bo.friends, 'request');
      const seen = lastSeen(ada, bo);
      await run(ada.friends.request(bo.playerId));
      await until(() => requests.length > 0);
      const stranger = { online: false, presence: {}, lobby: null };
      expect(requests).toEqual([{ playerId: ada.playerId, name: 'Ada', relation: 'incoming', ...stranger }]);
      expect(await run(ada.friends.list('outgoing'))).toMatchObject([{ playerId: bo.playerId, ...stranger }]);
      expect(await idsOf(ada)).toEqual([]);

      await run(bo.friends.accept(ada.playerId));
      await until(() => seen()?.relation === 'friend' && seen().online);
      expect(await run(ada.friends.list())).toMatchObject([{ playerId: bo.playerId, name: "ボー <b>'; --" }]);
      expect(await idsOf(bo)).toEqual([ada.playerId]);
      expect(requests).toHaveLength(1);
    });

    test('a request waits for a player who is offline', async () => {
      const [ada, bo] = await world.players('Ada', 'Bo');
      await run(bo.close());
      await run(ada.friends.request(bo.playerId));
      const requests = record((await world.anotherPage(bo)).friends, 'request');
      await until(() => requests.length > 0);
      expect(requests).toMatchObject([{ name: 'Ada' }]);
    });

    test('requests that cross make a friendship', async () => {
      const [ada, bo] = await world.players('Ada', 'Bo');
      await run(Promise.all([ada.friends.request(bo.playerId), bo.friends.request(ada.playerId)]));
      expect([await idsOf(ada), await idsOf(bo)]).toEqual([[bo.playerId], [ada.playerId]]);
    });

    test('nobody becomes a friend without having agreed', async () => {
      const [ada, bo] = await world.players('Ada', 'Bo');
      expect(await refusal(ada.friends.accept(bo.playerId))).toBe('friend-request-not-found');
      await run(ada.friends.request(bo.playerId));
      expect(await refusal(ada.friends.accept(bo.playerId))).toBe('friend-request-not-found');
      await run(ada.friends.remove(bo.playerId));
      expect(await refusal(bo.friends.accept(ada.playerId))).toBe('friend-request-not-found');
      await run(ada.friends.request(bo.playerId));
      await run(bo.friends.remove(ada.playerId));
      expect([await idsOf(ada, 'outgoing'), await idsOf(bo, 'incoming'), await idsOf(bo)]).toEqual([[], [], []]);
    });

    test('a removed friend is told, and sees nothing more', async () => {
      const { ada, bo, seen } = await twoFriends();
      await run(ada.friends.remove(bo.playerId));
      await until(() => seen().relation === 'none');
      expect(seen()).toMatchObject({ name: 'Ada', online: false, presence: {}, lobby: null });
      expect(await idsOf(bo)).toEqual([]);
    });

    test('an id works as a player types it, and a bad one is refused by name', async () => {
      const [ada, bo] = await world.players('Ada', 'Bo');
      for (const id of [
        ada.playerId,
        '',
        7,
        undefined,
        "x'; DROP TABLE friendships",
        'a'.repeat(999),
        ada,
        new Date(),
      ]) {
        expect(await refusal(ada.friends.request(id))).toBe('invalid-argument');
      }
      for (const id of [bo.id, '__proto__', 'constructor']) {
        expect(await refusal(ada.friends.request(id))).toBe('player-not-found');
      }
      expect(await refusal(ada.friends.list('foes'))).toBe('invalid-argument');
      await run(ada.friends.request(` ${bo.playerId.toUpperCase().replace(/..../, '$& ')}\u200b\r\n`));
      expect(await idsOf(ada, 'outgoing')).toEqual([bo.playerId]);
    });

    test('one player cannot pester another', async () => {
      const [ada, bo] = await world.players('Ada', 'Bo');
      const pester = () => Promise.all([ada.friends.request(bo.playerId), ada.friends.remove(bo.playerId)]);
      await run(Promise.all(Array.from({ length: 10 }, pester)));
      expect(await refusal(Promise.all(Array.from({ length: 5 }, pester)))).toBe('rate-limited');
    });
  });

  test('a guest who signs in brings friends and blocks along, and the friends are told', async () => {
    const { ada, bo } = await twoFriends();
    const cy = await world.player();
    const changes = record(bo.friends, 'change');
    await run(ada.friends.block(cy.playerId));
    const elsewhere = await world.player();
    await world.signIn(elsewhere, 'ada');
    await world.signIn(ada, 'ada');
    expect(ada.playerId).toBe(elsewhere.playerId);
    await until(() => changes.some(({ playerId, online }) => playerId === ada.playerId && online));
    expect(await idsOf(bo)).toEqual([ada.playerId]);
    expect([await idsOf(elsewhere), await idsOf(elsewhere, 'blocked')]).toEqual([[bo.playerId], [cy.playerId]]);
  });

  describe('blocks', () => {
    test('a block ends the friendship, and later requests look unanswered but never arrive', async () => {
      const { ada, bo, seen } = await twoFriends();
      const requests = record(ada.friends, 'request');
      await run(ada.friends.block(bo.playerId));
      await until(() => seen().relation === 'none');
      await run(bo.friends.request(ada.playerId));
      expect(await run(bo.friends.list('outgoing'))).toMatchObject([{ playerId: ada.playerId, online: false }]);
      expect([await idsOf(ada, 'incoming'), await idsOf(ada, 'blocked')]).toEqual([[], [bo.playerId]]);
      expect(await refusal(ada.friends.request(bo.playerId))).toBe('player-blocked');

      await run(ada.friends.unblock(bo.playerId));
      const cy = await world.player({ name: 'Cy' });
      await run(cy.friends.request(ada.playerId));
      await until(() => requests.some(({ name }) => name === 'Cy'));
      expect(requests).toHaveLength(1);
      expect([await idsOf(ada), await idsOf(ada, 'blocked')]).toEqual([[], []]);
    });

    test('a blocked player cannot lift the block', async () => {
      const [ada, bo] = await world.players('Ada', 'Bo');
      await run(ada.friends.block(bo.playerId));
      for (const call of ['request', 'remove', 'unblock', 'block', 'unblock'])
        await run(bo.friends[call](ada.playerId));
      expect(await idsOf(ada, 'blocked')).toEqual([bo.playerId]);
    });
  });

  describe('presence', () => {
    test('friends see presence merge, and see the player go and return', async () => {
      const { ada, seen } = await twoFriends();
      await run(ada.friends.setPresence({ status: 'Boss fight', level: 3, constructor: 'text' }));
      await run(ada.friends.setPresence({ status: null, level: 4 }));
      await until(() => seen().presence.level === 4);
      expect(seen().presence).toEqual({ level: 4, constructor: 'text' });
      await run(ada.close());
      await until(() => !seen().online);
      expect(seen()).toMatchObject({ name: 'Ada', relation: 'friend', presence: {} });
      await run((await world.anotherPage(ada)).friends.list());
      await until(() => seen().online);
    });

    test('bad presence is refused and changes nothing', async () => {
      const pair = await twoFriends();
      expect(await refusal(pair.ada.friends.setPresence({ text: 'x'.repeat(1024) }))).toBe('too-large');
      for (const bad of [{ hp: NaN }, 'text', ['a'], undefined, JSON.parse('{"__proto__":1}')]) {
        expect(await refusal(pair.ada.friends.setPresence(bad))).toBe('invalid-argument');
      }
      for (const bad of ['false', 1, undefined]) {
        expect(await refusal(pair.ada.friends.setHidden(bad))).toBe('invalid-argument');
      }
      await fence(pair);
      expect(pair.seen().presence).toEqual({ mark: 1 });
    });

    test('a hidden player looks offline, in no lobby, and still sees friends', async () => {
      const { ada, bo, seen } = await twoFriends();
      await run(ada.lobbies.create());
      await until(() => seen().lobby);
      await run(ada.friends.setHidden(true));
      await until(() => !seen().online);
      expect(seen().lobby).toBeNull();
      expect(await refusal(bo.friends.join(ada.playerId))).toBe('friend-not-in-lobby');
      expect(await run(ada.friends.list())).toMatchObject([{ online: true }]);
      await run(ada.friends.setHidden(false));
      await until(() => seen().lobby);
    });

    test('a player is online while any of their tabs is', async () => {
      const { ada, seen } = await twoFriends();
      const second = await world.anotherPage(ada);
      await run(second.friends.setPresence({ tab: 2 }));
      await until(() => seen().presence.tab === 2);
      await run(second.close());
      await until(() => !seen().presence.tab);
      expect(seen().online).toBe(true);
    });
  });

  describe('joining a friend', () => {
    test.each(['public', 'friends'])('a %s lobby is shown without its code, and can be joined', async (visibility) => {
      const { ada, bo, seen } = await twoFriends();
      const lobby = await run(ada.lobbies.create({ visibility, maxMembers: 2 }));
      await until(() => seen().lobby);
      expect(seen().lobby).toEqual({ memberCount: 1, maxMembers: 2, joinable: true, hasPassword: false });
      expect((await run(bo.friends.join(seen()))).id).toBe(lobby.id);
      await until(() => seen().lobby.memberCount === 2);
      expect(seen().lobby.joinable).toBe(false);
      await run(lobby.leave());
      await until(() => seen().lobby === null);
    });

    test.each(['private', 'invisible'])('a lobby that is %s is neither shown nor joined', async (visibility) => {
      const pair = await twoFriends();
      const lobby = await run(pair.ada.lobbies.create({ visibility }));
      await fence(pair);
      expect(pair.seen().lobby).toBeNull();
      expect(await refusal(pair.bo.friends.join(pair.ada.playerId))).toBe('friend-not-in-lobby');
      await run(lobby.setVisibility('public'));
      await until(() => pair.seen().lobby);
      await run(lobby.setVisibility(visibility));
      expect(await refusal(pair.bo.friends.join(pair.ada.playerId))).toBe('friend-not-in-lobby');
      await until(() => !pair.seen().lobby);
    });

    test('an invisible lobby is listed for anyone and open to them', async () => {
      const [ada, bo] = await world.players('Ada', 'Bo');
      const { id, code } = await run(ada.lobbies.create({ visibility: 'invisible' }));
      await until(async () => (await run(bo.lobbies.list())).some((info) => info.id === id));
      expect((await run(bo.lobbies.join(code))).id).toBe(id);
    });

    test('friends go on seeing the party while an invisible match is played', async () => {
      const { ada, bo } = await twoFriends();
      const party = await run(ada.lobbies.create({ visibility: 'friends', topology: 'connectionless' }));
      await run(ada.lobbies.create({ visibility: 'invisible' }));
      expect((await run(bo.friends.join(ada.playerId))).id).toBe(party.id);
    });

    test("a friend is found in someone else's lobby, whose password still holds", async () => {
      const { ada, bo } = await twoFriends();
      await world.player();
      const lobby = await run((await world.player()).lobbies.create({ password: 'open' }));
      await run(ada.lobbies.join(lobby.code, { password: 'open' }));
      expect(await refusal(bo.friends.join(ada.playerId))).toBe('wrong-password');
      expect((await run(bo.friends.join(ada.playerId, { password: 'open' }))).id).toBe(lobby.id);
    });

    test("a friends lobby takes any member's friends, and nobody whom a member has blocked", async () => {
      const { ada, bo } = await twoFriends();
      const [cy, di] = await world.players('Cy', 'Di');
      const { code } = await run(ada.lobbies.create({ visibility: 'friends' }));
      await befriend(world, bo, cy);
      await befriend(world, bo, di);
      await run(cy.friends.request(ada.playerId));
      await run(ada.friends.block(di.playerId));
      expect(await run(cy.lobbies.list())).toEqual([]);
      expect(await refusal(cy.lobbies.join(code))).toBe('friends-only');
      expect(await refusal(cy.friends.join(ada.playerId))).toBe('not-a-friend');
      await run(bo.lobbies.join(code));
      expect((await run(cy.lobbies.join(code))).members).toHaveLength(3);
      expect(await refusal(di.lobbies.join(code))).toBe('friends-only');
    });

    test('a friend on another version is online, but shares no lobby and no invitation', async () => {
      const pair = await twoFriends({ version: '2' });
      const { ada, bo, seen } = pair;
      const invitations = record(bo.friends, 'invite');
      await run(ada.friends.invite(bo.playerId, await run(ada.lobbies.create())));
      await fence(pair);
      expect([seen().lobby, invitations, await run(bo.friends.invitations())]).toEqual([null, [], []]);
      expect(await refusal(bo.friends.join(ada.playerId))).toBe('friend-not-in-lobby');
    });

    test('a player of another game cannot be asked', async () => {
      const [ada, bo] = [await world.player(), await world.player({ game: `${world.game()} II` })];
      expect(await refusal(ada.friends.request(bo.playerId))).toBe('player-not-found');
    });
  });

  describe('invitations', () => {
    async function invited(options) {
      const pair = await twoFriends();
      const invitations = record(pair.bo.friends, 'invite');
      const lobby = await run(pair.ada.lobbies.create({ visibility: 'private', ...options }));
      await run(pair.ada.friends.invite(pair.bo.playerId, lobby));
      await until(() => invitations.length > 0);
      return { ...pair, lobby, invitations, invitation: invitations[0] };
    }

    test('one opens a private lobby with a password, once, and holds no code', async () => {
      const { ada, bo, lobby, invitation, invitations } = await invited({ password: 'secret' });
      const anyOf = expect.any;
      expect(invitation).toEqual({ id: anyOf(String), playerId: ada.playerId, name: 'Ada', expiresAt: anyOf(Number) });
      expect(await run(bo.friends.invitations())).toEqual([invitation]);
      expect((await run(bo.friends.join(invitation))).id).toBe(lobby.id);
      await until(() => lobby.members.length === 2);
      await run(lobby.kick(bo.id));
      expect(await refusal(bo.friends.join(invitation))).toBe('invitation-expired');
      expect(invitations).toHaveLength(1);
    });

    test('one waits for a friend who is offline', async () => {
      const { ada, bo } = await twoFriends();
      await run(bo.close());
      await run(ada.friends.invite(bo.playerId, await run(ada.lobbies.create())));
      const invitations = record((await world.anotherPage(bo)).friends, 'invite');
      await until(() => invitations.length > 0);
      expect(invitations).toMatchObject([{ name: 'Ada' }]);
    });

    test('only friends are invited, and only the invited can accept', async () => {
      const { ada, lobby, invitation } = await invited();
      const cy = await world.player();
      expect(await refusal(ada.friends.invite(cy.playerId, lobby))).toBe('not-a-friend');
      await befriend(world, ada, cy);
      expect(await refusal(cy.friends.join(invitation))).toBe('invitation-expired');
      expect(await refusal(ada.friends.invite(cy.playerId))).toBe('invalid-argument');
    });

    test.each([
      ['a block', 'not-a-friend', ({ ada, bo }) => ada.friends.block(bo.playerId)],
      ["the sender's leaving", 'invitation-expired', ({ lobby }) => lobby.leave()],
      ['a newer invitation', 'invitation-expired', ({ ada, bo, lobby }) => ada.friends.invite(bo.playerId, lobby)],
      ['closing the doors', 'lobby-not-joinable', ({ lobby }) => lobby.setJoinable(false)],
      ['a full lobby', 'lobby-full', ({ lobby }) => lobby.setMaxMembers(1)],
    ])('%s stops one that was already sent', async (_, code, act) => {
      const scene = await invited();
      await run(act(scene));
      expect(await refusal(scene.bo.friends.join(scene.invitation))).toBe(code);
    });

    test('one does not lift a ban', async () => {
      const { ada, bo, lobby, invitation, invitations } = await invited();
      await run(bo.friends.join(invitation));
      await until(() => lobby.members.length === 2);
      await run(lobby.ban(bo.id));
      await run(ada.friends.invite(bo.playerId, lobby));
      await until(() => invitations.length === 2);
      expect(await refusal(bo.friends.join(invitations[1]))).toBe('banned');
    });
  });
}
