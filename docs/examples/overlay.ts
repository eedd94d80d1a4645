import * as Phaser from 'phaser';
import { showOverlay } from 'scenelink/overlay';

export class Play extends Phaser.Scene {
  create() {
    showOverlay(this.net);
  }
}
