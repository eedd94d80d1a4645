import * as Phaser from 'phaser';
import type { Lobby } from 'scenelink';
import { linkTo, query, showInAddress } from '../connection.js';
import { show } from '../ui/dom.js';
import { homeScreen } from '../ui/home.js';
import type { Menu } from '../ui/menu.js';
import { complain } from '../ui/notices.js';
import { addFlyby } from '../view/flyby.js';

/** Everything outside a match. The screens are plain HTML, over a few ships that fly by. */
export class MenuScene extends Phaser.Scene implements Menu {
  constructor() {
    super('menu');
  }

  create(): void {
    addFlyby(this);
    this.showHome();
    const invitation = query('lobby');
    if (invitation) void this.enter(this.net.lobbies.join(invitation));
  }

  showHome(): void {
    show(homeScreen(this));
  }

  async enter(joining: Promise<Lobby>): Promise<void> {
    // An inert page takes no second click, and the style sheet shows it as busy.
    const screen = document.getElementById('screen')!;
    screen.inert = true;
    try {
      const lobby = await joining;
      if (lobby.data.mode === 'arena') return void this.scene.start('arena', { lobby });
      await lobby.leave();
      if (lobby.data.mode !== 'moon') throw new Error('That code is not for a match.');
      location.assign(linkTo(lobby));
    } catch (error) {
      showInAddress(null);
      complain(error);
    } finally {
      screen.inert = false;
    }
  }
}
