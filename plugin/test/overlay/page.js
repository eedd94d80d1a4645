// A Phaser game with the overlay, and other members as bare connections in the same page.
import * as Phaser from 'phaser';
import { createNet } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';
import { showOverlay } from 'scenelink/overlay';
import { netPlugins } from 'scenelink/phaser';

const url = new URLSearchParams(location.search).get('url');

window.gameClicks = 0;
window.game = new Phaser.Game({
  type: Phaser.CANVAS,
  width: innerWidth,
  height: innerHeight,
  backgroundColor: 0x28323f,
  audio: { noAudio: true },
  plugins: netPlugins({ transport: hybrid({ url }) }),
  scene: {
    create() {
      window.overlay = showOverlay(this.net);
      window.scene = this;
      window.panel = document.querySelector('scenelink-overlay').shadowRoot;
      this.input.on('pointerdown', () => window.gameClicks++).on('pointerdownoutside', () => window.gameClicks++);
      this.net.sync.define('ship', () => this.add.circle(0, 0, 12, 0x66ccff));
    },
  },
});

window.addMember = async (name, relay) => {
  const net = createNet({ transport: hybrid({ url }), name, relay });
  const lobby = await net.lobbies.join(window.scene.net.lobby.code);
  const ship = lobby.sync.define('ship', () => ({ x: 0, y: 60 * lobby.members.length, rotation: 0 })).spawn().object;
  window.game.events.on('step', (time) => {
    ship.x = 100 + 60 * Math.sin(time / 500);
    net.update();
  });
};

/** The figures that a plot shows. */
window.reading = (title) =>
  window.panel
    .querySelector(`[aria-label="${title}"] b`)
    .textContent.match(/[\d.]+/g)
    ?.map(Number) ?? [];
