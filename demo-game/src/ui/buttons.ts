import type { Lobby, Net } from 'scenelink';
import { showOverlay, type Overlay } from 'scenelink/overlay';
import { linkTo } from '../connection.js';
import { isMuted, toggleMute } from '../view/sound.js';
import { button, set } from './dom.js';
import { toast } from './notices.js';

const ICONS = {
  back: 'M15 5l-7 7 7 7',
  invite: 'M13 8a3.5 3.5 0 1 0-7 0 3.5 3.5 0 0 0 7 0M3 20a6.5 5.5 0 0 1 13 0M19 7v6M16 10h6',
  network: 'M3 13h4l3-8 4 14 3-6h4',
  sound: 'M4 9v6h4l5 4V5L8 9zM16.5 9a4 4 0 0 1 0 6M19 6a8 8 0 0 1 0 12',
  muted: 'M4 9v6h4l5 4V5L8 9zM17 9.5l5 5M22 9.5l-5 5',
};

function icon(name: keyof typeof ICONS): SVGElement {
  const [svg, path] = ['svg', 'path'].map((tag) => document.createElementNS('http://www.w3.org/2000/svg', tag));
  svg.setAttribute('viewBox', '0 0 24 24');
  svg.appendChild(path).setAttribute('d', ICONS[name]);
  return svg;
}

export function iconButton(name: keyof typeof ICONS, label: string, onClick: () => unknown): HTMLButtonElement {
  return set(button(icon(name), onClick, '.icon'), { title: label, ariaLabel: label });
}

export function muteButton(): HTMLButtonElement {
  const element = iconButton('sound', 'Mute', () => (toggleMute(), draw()));
  function draw(): void {
    element.replaceChildren(icon(isMuted() ? 'muted' : 'sound'));
    element.ariaPressed = String(isMuted());
  }
  draw();
  return element;
}

let overlay: Overlay | undefined;

export function closeOverlay(): void {
  overlay?.close();
  overlay = undefined;
}

export function overlayButton(net: Net): HTMLButtonElement {
  return iconButton('network', 'Network overlay', () => {
    if (overlay) closeOverlay();
    else overlay = showOverlay(net, { corner: 'bottom-left' });
  });
}

export const spellCode = ({ code }: Lobby): string => `${code.slice(0, 4)}-${code.slice(4)}`;

export async function copyInvitation(lobby: Lobby): Promise<void> {
  try {
    await navigator.clipboard.writeText(linkTo(lobby));
    toast(`Send it to a friend, or tell them the code ${spellCode(lobby)}.`, { title: 'Link copied' });
  } catch {
    // A page on plain HTTP has no clipboard.
    toast(`Share this page's address, or the code ${spellCode(lobby)}.`, { title: 'Invite a friend' });
  }
}
