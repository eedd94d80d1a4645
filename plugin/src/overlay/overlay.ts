import type { Lobby } from '../client/lobby.js';
import type { Net } from '../client/net.js';
import { every } from '../core/clock.js';
import { NetError, requireArgument } from '../core/errors.js';
import { html } from './dom.js';
import { Graph } from './graph.js';
import { MAX_CONDITIONS, createImpairment, type Conditions } from './impairment.js';
import { Meters } from './meters.js';
import { createSliders } from './sliders.js';
import { STYLE } from './style.js';

/** How the panel starts. */
export interface OverlayOptions {
  /** `top-right` by default. */
  corner?: 'top-left' | 'top-right' | 'bottom-left' | 'bottom-right';
  /** Shows only the title, until it is clicked. */
  collapsed?: boolean;
}

/** The debug panel of one connection. */
export interface Overlay {
  /** Where the sliders stand. */
  readonly conditions: Readonly<Conditions>;
  /** Moves the sliders. Those not named stay. */
  setConditions(changes: Partial<Conditions>): void;
  /** Removes the panel, and all that its sliders add. */
  close(): void;
}

const CORNERS = ['top-left', 'top-right', 'bottom-left', 'bottom-right'];
const SAMPLE_MS = 250;
/** Phaser listens on the window, and would take a drag of a slider for a click in the game. */
const KEPT_FROM_GAME = ['pointerdown', 'mousedown', 'touchstart', 'click', 'wheel', 'keydown'];

const overlays = new WeakMap<Net, Overlay>();

/**
 * Shows the debug panel for a `Net`, or for a scene's view of one. It stays until it or the connection is closed.
 * A connection has one panel, so a scene may call this each time that it starts.
 */
export function showOverlay(source: Net | { readonly shared: Net }, options: OverlayOptions = {}): Overlay {
  const net = (source as { shared?: Net })?.shared ?? (source as Net);
  requireArgument(net?.core, 'showOverlay takes this.net, or what attachNet or createNet returned.');
  requireArgument(CORNERS.includes(options.corner ?? 'top-right'), `corner is one of ${CORNERS.join(', ')}.`);
  if (typeof document === 'undefined')
    throw new NetError('unsupported', 'The overlay needs a page. Call it in a browser.');
  if (!overlays.has(net)) overlays.set(net, openPanel(net, options));
  return overlays.get(net)!;
}

function openPanel(net: Net, { corner = 'top-right', collapsed }: OverlayOptions): Overlay {
  const { core } = net;
  const { clock } = core.runtime;
  const conditions: Conditions = { latencyMs: 0, jitterMs: 0, loss: 0 };
  const graph = new Graph();
  const meters = new Meters();
  const sliders = createSliders(conditions, setConditions);
  const status = html('span');
  const warning = html('mark', {}, 'impaired');
  const about = html('p');
  const title = html('summary', {}, html('b', {}, 'Scenelink'), status, warning);
  const parts = [title, about, graph.element, meters.element, sliders.element];
  const panel = html('details', { class: corner.replace('-', ' ') }, ...parts);
  const host = mount(panel);
  panel.open = !collapsed;

  function setConditions(changes: Partial<Conditions>): void {
    for (const [name, value] of Object.entries(changes ?? {})) {
      const most = MAX_CONDITIONS[name as keyof Conditions];
      requireArgument(most, `There is no condition '${name}'. Use latencyMs, jitterMs or loss.`);
      requireArgument(
        typeof value === 'number' && value >= 0 && value <= most,
        `${name} is a number from 0 to ${most}.`,
      );
    }
    Object.assign(conditions, changes);
    warning.hidden = !Object.values(conditions).some(Boolean);
    sliders.draw();
  }

  function refresh(): void {
    if (core.ended) return overlay.close();
    const lobby = lobbyToShow(net);
    const connections = lobby?.connections.all ?? [];
    meters.sample(clock.now(), lobby, connections);
    status.textContent = net.isConnected ? 'online' : 'offline';
    if (!panel.open || document.hidden) return;
    about.textContent = lobby
      ? `${lobby.code} · ${lobby.topology} · ${lobby.members.length}/${lobby.maxMembers}`
      : 'Not in a lobby';
    graph.draw(lobby, net.id, connections);
    meters.draw();
  }

  const stopSampling = every(clock, SAMPLE_MS, refresh);
  const overlay: Overlay = {
    conditions,
    setConditions,
    close() {
      if (overlays.get(net) === overlay && overlays.delete(net)) core.impairment = null;
      stopSampling();
      host.remove();
    },
  };
  core.impairment = createImpairment(conditions, core.runtime);
  setConditions({});
  refresh();
  return overlay;
}

function lobbyToShow({ lobbies: { joined } }: Net): Lobby | undefined {
  return joined.findLast(({ topology }) => topology !== 'connectionless') ?? joined.at(-1);
}

function mount(panel: HTMLElement): HTMLElement {
  const host = html('scenelink-overlay' as 'div');
  const root = host.attachShadow({ mode: 'open' });
  // Unlike a style element, a constructed sheet passes a page's Content-Security-Policy.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(STYLE);
  root.adoptedStyleSheets = [sheet];
  root.append(panel);
  for (const type of KEPT_FROM_GAME) host.addEventListener(type, (event) => event.stopPropagation(), { passive: true });
  // After a click or a drag, the keys belong to the game again.
  host.addEventListener('pointerup', () => (root.activeElement as HTMLElement | null)?.blur());
  (document.body ?? document.documentElement).append(host);
  return host;
}
