import { describeOnEachPhaser, near } from './phaser-versions.js';

const physics = (name, gravity = 0) => ({ physics: { default: name, [name]: { gravity: { x: 0, y: gravity } } } });
const GRAVITY = { arcade: 600, matter: 1 };

describeOnEachPhaser('physics bodies', (inPage) => {
  describe.each(['arcade', 'matter'])('with %s', (name) => {
    test.each(['sprite', 'container'])('a %s synced to x = 100 is still there after the step', async (shape) => {
      const seen = await inPage(
        async ({ pair, play, only, addBody }, config, shape) => {
          const [sender, receiver] = await pair(
            (scene) => ({ crates: scene.net.sync.define('crate', () => addBody(scene, 0, shape)) }),
            config,
          );
          // The owner's stands still, so any fall is the replica's own.
          (sender.scene.physics ?? sender.scene.matter).pause();
          const crate = sender.crates.spawn().object;
          await play(300);
          crate.setPosition(100, 50).setRotation(1);
          await play(1000);
          const { x, y, rotation, body } = only(receiver.crates);
          const centre = body.center ?? body.position;
          return [x, y, rotation, centre.x, centre.y];
        },
        physics(name, GRAVITY[name]),
        shape,
      );
      expect(seen).toEqual(near([100, 50, 1, 100, 50]));
    });

    test('a replica pushes a body in its way and is not pushed back, and a teleport flings nothing', async () => {
      const seen = await inPage(async ({ pair, play, only, addBody, launch }, config) => {
        const [sender, receiver] = await pair(
          (scene) => ({ crates: scene.net.sync.define('crate', () => addBody(scene, 0)) }),
          config,
        );
        const [obstacle, bystander] = [60, 5015].map((x) => addBody(receiver.scene, x));
        const entity = sender.crates.spawn();
        await play(300);
        const replica = only(receiver.crates);
        receiver.scene.physics?.add.collider(replica, [obstacle, bystander]);
        launch(entity.object, 120, 0);
        await play(1500);
        launch(entity.object, 0, 0);
        await play(700);
        const pushed = { lag: entity.object.x - replica.x, lead: obstacle.x - replica.x };
        entity.object.setPosition(5000, 0);
        entity.teleport();
        await play(700);
        return { ...pushed, flung: bystander.x - 5015 };
      }, physics(name));
      expect(seen.lag).toBeCloseTo(0, 0);
      expect(seen.lead).toBeGreaterThan(18);
      expect(Math.abs(seen.flung)).toBeLessThan(20);
    });

    test('across a transfer and back, the body flies and spins on under its new owner', async () => {
      const legs = await inPage(async ({ pair, play, only, addBody, launch }, config) => {
        const players = await pair(
          (scene) => ({ crates: scene.net.sync.define('crate', () => addBody(scene, 0)) }),
          config,
        );
        const { id, object } = players[0].crates.spawn();
        launch(object, 120, 1);
        const legs = [];
        for (const [giver, taker] of [players, players.toReversed()]) {
          await play(700);
          const taken = only(taker.crates);
          giver.crates.entities.get(id).transfer(taker.net.id);
          let [previous, longestStep] = [taken.x, 0];
          await play(700, () => {
            longestStep = Math.max(longestStep, Math.abs(taken.x - previous));
            previous = taken.x;
          });
          const { x, rotation, body } = taken;
          await play(1000);
          const turn = taken.rotation - rotation;
          const spin = Math.atan2(Math.sin(turn), Math.cos(turn));
          const isFree = body.isStatic === false || (body.allowGravity && !body.immovable && !body.directControl);
          legs.push({ longestStep, speed: taken.x - x, spin, isFree, lag: taken.x - only(giver.crates).x });
        }
        return legs;
      }, physics(name));
      for (const { longestStep, speed, spin, isFree, lag } of legs) {
        expect(isFree).toBe(true);
        expect(longestStep).toBeLessThan(8);
        expect(Math.abs(speed - 120)).toBeLessThan(6);
        expect(Math.abs(spin - 1)).toBeLessThan(0.2);
        expect(Math.abs(lag)).toBeLessThan(25);
      }
    });
  });

  test("an Arcade replica that joins a group later is still held, and gets the group's settings back", async () => {
    const seen = await inPage(
      async ({ pair, play, only }, config) => {
        const [sender, receiver] = await pair((scene) => {
          const group = scene.physics.add.group({ collideWorldBounds: true });
          const crates = scene.net.sync.define('crate', () => scene.add.sprite(40, 20, 'sheet', 0));
          crates.on('spawn', ({ object }) => group.add(object));
          return { crates };
        }, config);
        sender.scene.physics.pause();
        const entity = sender.crates.spawn();
        await play(1000);
        const replica = only(receiver.crates);
        const held = replica.y;
        entity.transfer(receiver.net.id);
        await play(1500);
        return [held, replica.y];
      },
      physics('arcade', GRAVITY.arcade),
    );
    expect(seen).toEqual(near([20, 50]));
  });

  test('an Arcade replica carries what stands on it, and a static body moves with its replica', async () => {
    const seen = await inPage(
      async ({ pair, play, only, addBody }, config) => {
        const [sender, receiver] = await pair(
          (scene) => ({
            lifts: scene.net.sync.define('lift', () => addBody(scene, 0).setY(21)),
            walls: scene.net.sync.define('wall', () => scene.physics.add.staticSprite(0, 0, 'sheet', 0)),
          }),
          config,
        );
        sender.scene.physics.pause();
        const lift = sender.lifts.spawn().object;
        sender.walls.spawn().object.setPosition(300, 200);
        await play(500);
        const rider = addBody(receiver.scene, 0);
        receiver.scene.physics.add.collider(rider, only(receiver.lifts));
        await play(300);
        await play(1000, () => lift.x++);
        await play(700);
        const found = receiver.scene.physics.overlapRect(295, 195, 10, 10, false, true);
        return { rider: [rider.x, rider.y], isWallFound: found[0] === only(receiver.walls).body };
      },
      physics('arcade', GRAVITY.arcade),
    );
    expect(seen).toEqual({ rider: near([60, 1], -0.5), isWallFound: true });
  });

  test('a Matter replica that grew has the mass of its size when it is taken over', async () => {
    const [given, taken] = await inPage(async ({ pair, play, only, addBody }, config) => {
      const [giver, taker] = await pair(
        (scene) => ({ crates: scene.net.sync.define('crate', () => addBody(scene, 0), { scale: true }) }),
        config,
      );
      const entity = giver.crates.spawn();
      await play(500);
      const { mass, inertia } = entity.object.setScale(3).body;
      await play(700);
      entity.transfer(taker.net.id);
      await play(700);
      const { body } = only(taker.crates);
      return [
        [mass, inertia],
        [body.mass, body.inertia],
      ];
    }, physics('matter'));
    expect(taken).toEqual(near(given));
  });
});
