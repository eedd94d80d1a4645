import { describeOnEachPhaser } from './phaser-versions.js';

describeOnEachPhaser('the life of scenes and games', (inPage) => {
  test('after five restarts there is one callback a packet, one ship each, and the same lobby', async () => {
    const seen = await inPage(async ({ pair, play }) => {
      let packets = 0;
      const [player, other] = await pair((scene) => {
        const ships = scene.net.sync.define('ship', () => scene.add.rectangle(0, 0, 8, 8));
        scene.net.lobbies.joinOrCreate('match').then(() => {
          scene.net.p2p.on('packet', () => packets++);
          ships.spawn();
        });
      });
      const { events } = player.scene;
      const countListeners = () =>
        [events, player.game.events].map((each) => each.eventNames().flatMap((name) => each.listeners(name)).length);
      const lobbyId = player.net.lobby.id;
      const counts = [];
      for (let restart = 0; restart < 5; restart++) {
        player.scene.scene.restart();
        await play(100);
        counts.push(countListeners());
      }
      other.net.p2p.broadcast(Uint8Array.of(1));
      await play(700);
      const ships = [player, other].map(({ scene }) => scene.children.length);
      return { packets, ships, counts, isSameLobby: player.scene.net.lobby.id === lobbyId };
    });
    expect(seen).toEqual({ packets: 1, ships: [2, 2], counts: Array(5).fill(seen.counts[0]), isSameLobby: true });
  });

  test('a restart while create still waits to join leaves one ship', async () => {
    const ships = await inPage(async ({ start, play }) => {
      const { scene, net } = await start(async (scene) => {
        const ships = scene.net.sync.define('ship', () => scene.add.rectangle(0, 0, 8, 8));
        await scene.net.lobbies.joinOrCreate('match');
        ships.spawn();
      });
      scene.scene.restart();
      await play(1500);
      return [scene.children.length, net.lobbies.joined.length];
    });
    expect(ships).toEqual([1, 1]);
  });

  test('a level object outlives a restart of the host, and a removed scene takes only what is its own', async () => {
    const seen = await inPage(async ({ pair, play }) => {
      const [host, guest] = await pair((scene) => {
        const door = scene.add.rectangle(0, 0, 8, 8);
        const doors = scene.net.sync.define('door', null);
        scene.net.lobbies.joinOrCreate('match').then(() => doors.adopt(door, { key: 'front' }));
        return { door, ships: scene.net.sync.define('ship', () => scene.add.rectangle(0, 0, 8, 8)) };
      });
      host.door.x = 40;
      await play(500);
      host.scene.scene.restart();
      await play(500);
      const doors = [host.door.x, guest.door.x];
      const heard = [];
      host.net.p2p.on('packet', () => heard.push('removed scene'));
      const hud = host.game.scene.add('hud', {}, true);
      hud.net.p2p.on('packet', () => heard.push('hud'));
      host.ships.spawn();
      await play(500);
      const ships = [guest.ships.entities.size];
      host.scene.scene.remove();
      await play(100);
      guest.net.p2p.broadcast(Uint8Array.of(1));
      await play(500);
      ships.push(guest.ships.entities.size);
      return { doors, heard, ships, hasDoor: guest.door.active, members: hud.net.lobby.members.length };
    });
    expect(seen).toEqual({ doors: [40, 40], heard: ['hud'], ships: [1, 0], hasDoor: true, members: 2 });
  });

  test('replicas keep moving in a paused scene', async () => {
    const x = await inPage(async ({ pair, play, only }) => {
      const [sender, receiver] = await pair((scene) => ({
        ships: scene.net.sync.define('ship', () => scene.add.rectangle(0, 0, 8, 8)),
      }));
      const ship = sender.ships.spawn().object;
      receiver.scene.scene.pause();
      await play(300);
      ship.x = 30;
      await play(700);
      return only(receiver.ships).x;
    });
    expect(x).toBe(30);
  });

  test('a destroyed game leaves its lobby and hands on what outlives it', async () => {
    const seen = await inPage(async ({ pair, play }) => {
      const [host, guest] = await pair((scene) => ({
        balls: scene.net.sync.define('ball', () => scene.add.circle(0, 0, 4), { onOwnerLeave: 'host' }),
      }));
      const { id } = host.balls.spawn();
      await play(500);
      host.game.destroy(true);
      await play(1500);
      return [guest.net.lobby.members.length, guest.balls.entities.get(id)?.isMine];
    });
    expect(seen).toEqual([1, true]);
  });

  test('a Net that the page made serves one game after another, beside other plugins', async () => {
    const seen = await inPage(async ({ Phaser, createNet, netPlugins, network, start, play }) => {
      const net = createNet({ transport: network.transport() });
      const lobby = await network.run(net.lobbies.create());
      const plugins = netPlugins(net, {
        global: [{ key: 'music', plugin: class extends Phaser.Plugins.BasePlugin {}, mapping: 'music' }],
        scene: [{ key: 'juice', plugin: class extends Phaser.Plugins.ScenePlugin {}, mapping: 'juice' }],
      });
      (await start(undefined, { plugins })).game.destroy(true);
      await play(500);
      const { scene, game } = await start(undefined, { plugins });
      return [scene.net.lobby.id === lobby.id, game.plugins.get('scenelink').net === net, !!scene.music, !!scene.juice];
    });
    expect(seen).toEqual([true, true, true, true]);
  });

  test('headless games sync', async () => {
    const x = await inPage(async ({ Phaser, pair, play, only }) => {
      const [sender, receiver] = await pair(
        (scene) => ({ ships: scene.net.sync.define('ship', () => scene.add.zone(0, 0, 8, 8)) }),
        { type: Phaser.HEADLESS },
      );
      sender.ships.spawn().object.x = 25;
      await play(500);
      return only(receiver.ships).x;
    });
    expect(x).toBe(25);
  });

  test('bad options are refused before the game boots', async () => {
    const code = await inPage(({ netPlugins }) => {
      try {
        return netPlugins({ transport: 'http://localhost:2567' });
      } catch (error) {
        return error.code;
      }
    });
    expect(code).toBe('invalid-argument');
  });
});
