import { describeOnEachPhaser, near } from './phaser-versions.js';

describeOnEachPhaser("game objects' looks and containers", (inPage) => {
  test('flip, visibility, alpha, tint and scale arrive, for a late joiner too, and only when asked for', async () => {
    const [sent, received, late, plain, alphas] = await inPage(async ({ pair, join, play, only }) => {
      const create = (scene) => {
        const options = { flip: true, visible: true, alpha: true, tint: true, scale: true };
        const sprite = () => scene.add.sprite(0, 0, 'sheet');
        return {
          all: scene.net.sync.define('all', sprite, options),
          plain: scene.net.sync.define('plain', sprite),
          // A shape has no flip and no tint.
          shapes: scene.net.sync.define('shape', () => scene.add.circle(0, 0, 4), { ...options, animation: true }),
        };
      };
      const [sender, receiver] = await pair(create);
      sender.shapes.spawn();
      const sprites = [sender.all, sender.plain].map((kind) => kind.spawn().object);
      await play(300);
      for (const sprite of sprites) {
        sprite.setFlip(true, true).setVisible(false).setScale(-2, 0.5);
        if (sprite.setTintMode) sprite.setTintMode(1);
        else sprite.setTintFill(0);
      }
      const alphas = new Set();
      await play(500, () => {
        for (const sprite of sprites) sprite.alpha = Math.max(0.25, sprite.alpha - 1 / 32);
        alphas.add(only(receiver.all).alpha);
      });
      for (const sprite of sprites) sprite[sprite.setTintMode ? 'setTint' : 'setTintFill'](0x12abef);
      await play(500);
      const latecomer = await join(create);
      const describe = ({ flipX, flipY, visible, alpha, tint, tintMode, tintFill, scaleX, scaleY }) => [
        flipX,
        flipY,
        visible,
        alpha,
        tint,
        Number(tintMode ?? tintFill),
        scaleX,
        scaleY,
      ];
      return [...[sender.all, receiver.all, latecomer.all, receiver.plain].map(only).map(describe), alphas.size];
    });
    expect(sent).toEqual([true, true, false, 0.25, 0x12abef, 1, -2, 0.5]);
    expect([received, late]).toEqual([sent, sent]);
    expect(plain).toEqual([false, false, true, 1, 0xffffff, 0, 1, 1]);
    // Half a second holds ten snapshots, so more values than that are a glide.
    expect(alphas).toBeGreaterThan(15);
  });

  test('animations play, repeat, reverse, pause and end on the replica as on the owner', async () => {
    const seen = await inPage(async ({ pair, play, only }) => {
      const [sender, receiver] = await pair((scene) => ({
        heroes: scene.net.sync.define('hero', () => scene.add.sprite(0, 0, 'sheet', 0), { animation: true }),
      }));
      const entity = sender.heroes.spawn();
      const hero = entity.object;
      await play(300);
      const replica = only(receiver.heroes);
      const events = [];
      replica.on('animationstart', ({ key }) => events.push(`start ${key}`));
      replica.on('animationcomplete', ({ key }) => events.push(`complete ${key}`));
      const shown = async (action, ms = 400) => {
        action();
        await play(ms);
        const { anims, frame } = replica;
        return anims.isPlaying ? `${anims.currentAnim.key}${anims.inReverse ? ' in reverse' : ''}` : frame.name;
      };
      const looks = [
        await shown(() => hero.play('walk')),
        (await shown(() => hero.anims.pause())) === hero.frame.name,
        await shown(() => hero.anims.resume()),
        await shown(() => hero.play('hit'), 300),
        await shown(() => hero.play('hit'), 1200),
        await shown(() => hero.setFrame(1)),
        await shown(() => hero.playReverse('walk')),
        await shown(() => entity.transfer(receiver.net.id)),
      ];
      hero.on('animationstart', ({ key }) => events.push(`old owner starts ${key}`));
      await shown(() => {});
      await shown(() => replica.play('hit'));
      return { looks, events };
    });
    expect(seen.looks).toEqual(['walk', true, 'walk', 'hit', 5, 1, 'walk in reverse', 'walk in reverse']);
    const events = ['start walk', 'start hit', 'start hit', 'complete hit', 'start walk'];
    expect(seen.events).toEqual([...events, 'start hit', 'old owner starts hit']);
  });

  test.each([
    ['a container that only its owner has', false],
    ['a container that is an entity', true],
  ])('moved into %s at x = 500, keeping its world position, the replica stays still', async (_what, parent) => {
    const seen = await inPage(async ({ pair, play, only }, parent) => {
      const [sender, receiver] = await pair((scene) => ({
        carts: scene.net.sync.define('cart', () => scene.add.container(500, 0)),
        ships: scene.net.sync.define('ship', () => scene.add.sprite(520, 10, 'sheet'), { parent }),
      }));
      const container = parent ? sender.carts.spawn().object : sender.scene.add.container(500, 0);
      const ship = sender.ships.spawn().object;
      await play(500);
      const replica = only(receiver.ships);
      const xs = new Set();
      const watch = () => xs.add(replica.getWorldTransformMatrix().tx);
      container.add(ship.setX(20));
      await play(700, watch);
      const hasParent = !!replica.parentContainer;
      container.remove(ship.setX(520));
      await play(700, watch);
      return { xs: [...xs], hasParent, isBack: receiver.scene.children.exists(replica) };
    }, parent);
    expect(seen).toEqual({ xs: [520], hasParent: parent, isBack: true });
  });

  test('the world pose arrives through turned, scaled and mirrored containers that differ between members', async () => {
    const [sent, received] = await inPage(async ({ pair, play, only }) => {
      let member = 0;
      const [sender, receiver] = await pair((scene) => {
        const outer = scene.add
          .container(100 * ++member, 50)
          .setRotation(member)
          .setScale(-2, 2);
        const inner = scene.add
          .container(10, 20 * member)
          .setRotation(0.4)
          .setScale(0.5);
        outer.add(inner);
        const create = () => inner.add(scene.add.sprite(30, 40, 'sheet').setRotation(0.7)).last;
        return { outer, ships: scene.net.sync.define('ship', create) };
      });
      sender.ships.spawn();
      await play(300);
      sender.outer.x += 60;
      await play(700);
      return [sender, receiver].map(({ ships }) => [...only(ships).getWorldTransformMatrix().matrix].slice(0, 6));
    });
    expect(received).toEqual(near(sent));
  });

  test('a child rides its container exactly, across a transfer, and stays when the container despawns', async () => {
    const seen = await inPage(async ({ pair, play, only }) => {
      const [sender, receiver] = await pair((scene) => ({
        carts: scene.net.sync.define('cart', () => scene.add.container(0, 0)),
        riders: scene.net.sync.define('rider', () => scene.add.sprite(5, 0, 'sheet'), { parent: true }),
      }));
      const cart = sender.carts.spawn();
      cart.object.add(sender.riders.spawn().object);
      await play(500);
      const offsets = new Set();
      const drive = (container) => () => {
        container.x += 2;
        for (const { riders } of [sender, receiver]) offsets.add(only(riders).x);
      };
      await play(500, drive(cart.object));
      await play(500);
      cart.transfer(receiver.net.id);
      await play(500);
      await play(500, drive(only(receiver.carts)));
      await play(700);
      const x = only(receiver.carts).x;
      receiver.carts.entities.get(cart.id).despawn();
      await play(700);
      return { offsets: [...offsets], x, riders: [sender, receiver].map(({ riders }) => only(riders).x) };
    });
    expect(seen).toEqual({ offsets: [5], x: 120, riders: [125, 125] });
  });

  test('destroying an object despawns it, and a despawn destroys the replica', async () => {
    const seen = await inPage(async ({ pair, play, only }) => {
      const [sender, receiver] = await pair((scene) => ({
        ships: scene.net.sync.define('ship', () => scene.add.sprite(0, 0, 'sheet'), { animation: true, tint: true }),
      }));
      const entity = sender.ships.spawn();
      await play(500);
      const replica = only(receiver.ships);
      entity.object.destroy();
      await play(500);
      return [entity.isSpawned, replica.active, receiver.scene.children.length];
    });
    expect(seen).toEqual([false, false, 0]);
  });
});
