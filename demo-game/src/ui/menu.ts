import type { Lobby } from 'scenelink';
import type { PhaserNet } from 'scenelink/phaser';
import { iconButton } from './buttons.js';
import { h } from './dom.js';

/** What the menu's screens need of their scene. */
export interface Menu {
  readonly net: PhaserNet;
  showHome(): void;
  /** Waits for a lobby and goes to its match, or tells the player why not. */
  enter(joining: Promise<Lobby>): Promise<void>;
}

/** A titled card with a way back. */
export function page(title: string, onBack: () => unknown, ...content: Node[]): HTMLElement {
  return h(
    'div.centre',
    h('section.card.page', h('header', iconButton('back', 'Back', onBack), h('h2', title)), ...content),
  );
}
