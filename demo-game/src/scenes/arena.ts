import * as Phaser from 'phaser';
import type { Lobby, LobbyCloseReason } from 'scenelink';
import { showInAddress } from '../connection.js';
import { Pilot } from '../input/pilot.js';
import { recordProgress } from '../progress.js';
import { Match } from '../rules/match.js';
import { nameOf } from '../rules/standings.js';
import { closeOverlay } from '../ui/buttons.js';
import { show } from '../ui/dom.js';
import { Hud } from '../ui/hud.js';
import { FAREWELLS, toast } from '../ui/notices.js';
import { ArenaView } from '../view/arena-view.js';
import { ArenaCamera } from '../view/camera.js';
import { Effects } from '../view/effects.js';
import { giveFeedback, volumeFor } from '../view/feedback.js';
import { colourOf } from '../view/palette.js';
import { ShipView } from '../view/ship-view.js';
import { play } from '../view/sound.js';

/** A lobby from warm-up to rematch. What it adds through `this.net` goes by itself when the scene ends. */
export class ArenaScene extends Phaser.Scene {
  match!: Match;
  private hud!: Hud;
  private view!: ArenaView;
  private camera!: ArenaCamera;
  private effects!: Effects;
  private pilot!: Pilot;

  constructor() {
    super('arena');
  }

  create({ lobby }: { lobby: Lobby }): void {
    // A scene starts a frame after it is asked to.
    if (lobby.closeReason) return this.exit(lobby.closeReason);
    this.view = new ArenaView(this);
    this.effects = new Effects(this);
    this.match = new Match(lobby, this.net.sync, {
      createShip: (seat) => new ShipView(this, seat),
      createStar: () => this.view.addStar(),
      readControls: (ship, foes) => this.pilot.read(ship, foes),
      showShot: ({ object, state, isControlled }, end) => {
        this.effects.beam(object, end, colourOf(state.seat));
        play('shot', volumeFor(isControlled));
      },
    });
    this.hud = new Hud(this.match, this.net);
    show(this.hud.element);
    this.camera = new ArenaCamera(this, this.hud.stage);
    this.pilot = new Pilot(this, this.camera, this.hud.stage);

    giveFeedback(this.match, this.effects);
    recordProgress(this.net, this.match, this.hud.results.showRank);
    // A hidden tab gets no frames, but its ticks go on, and a host's stars must keep moving.
    this.net.sync.on('tick', (_tick, dt) => document.hidden && this.match.update(dt));

    showInAddress(lobby);
    lobby.on('close', (reason) => this.exit(reason));
  }

  override update(time: number, delta: number): void {
    const { match } = this;
    if (!this.net.lobby) return;
    match.update(Math.min(delta / 1000, 0.25));
    for (const ship of match.ships) {
      (ship.object as ShipView).refresh(ship, nameOf(match.lobby, ship), this.camera, this.effects);
    }
    this.view.refresh(match, time);
    this.hud.update();
  }

  private exit(reason: LobbyCloseReason): void {
    if (FAREWELLS[reason]) toast(FAREWELLS[reason], { kind: 'trouble' });
    showInAddress(null);
    closeOverlay();
    this.scene.start('menu');
  }
}
