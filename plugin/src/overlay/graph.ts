import type { Lobby } from '../client/lobby.js';
import type { Connection } from '../p2p/connections.js';
import { html, svg } from './dom.js';

const WIDTH = 280;
const HEIGHT = 150;
/** Above this many members there is no room for names, nor for the links between the others in a mesh. */
const MAX_LABELLED = 12;
const MAX_NAME_LETTERS = 12;
const LETTER_WIDTH = 7;

/** This page can tell only how its own links run. The rest follow from the topology. */
type LinkKind = 'direct' | 'relayed' | 'down' | 'others';

interface Link {
  readonly from: string;
  readonly to: string;
  readonly kind: LinkKind;
  readonly pingMs?: number;
}

function listLinks(lobby: Lobby, selfId: string, connections: Connection[]): Link[] {
  if (lobby.topology === 'connectionless') return [];
  const isStar = lobby.topology.startsWith('star');
  const isLinked = (a: string, b: string): boolean => !isStar || a === lobby.ownerId || b === lobby.ownerId;
  const others = connections.map(({ memberId }) => memberId);
  const theirs = (isStar || others.length < MAX_LABELLED ? others : []).flatMap((from, index) =>
    others.slice(0, index).flatMap((to): Link[] => (isLinked(from, to) ? [{ from, to, kind: 'others' }] : [])),
  );
  const mine = connections
    .filter(({ memberId }) => isLinked(selfId, memberId))
    .map(({ memberId, route, pingMs }): Link => ({ from: selfId, to: memberId, kind: route ?? 'down', pingMs }));
  return [...theirs, ...mine];
}

/** A ring that starts with this member, with the owner of a star of four or more in its middle. */
function arrange(lobby: Lobby, selfId: string): Map<string, [x: number, y: number]> {
  const ids = [selfId, ...lobby.members.map(({ id }) => id).filter((id) => id !== selfId)];
  const hasHub = ids.length === 1 || (lobby.topology.startsWith('star') && ids.length > 3);
  const ring = ids.filter((id) => !hasHub || id !== lobby.ownerId);
  const places = new Map<string, [number, number]>([[lobby.ownerId, [WIDTH / 2, HEIGHT / 2]]]);
  ring.forEach((id, index) => {
    const angle = (2 * Math.PI * index) / ring.length;
    places.set(id, [WIDTH / 2 - 80 * Math.cos(angle), HEIGHT / 2 + 50 * Math.sin(angle)]);
  });
  return places;
}

function shorten(name: string): string {
  const letters = [...name];
  return letters.length > MAX_NAME_LETTERS ? `${letters.slice(0, MAX_NAME_LETTERS - 1).join('')}…` : name;
}

/** The members of a lobby and the links between them. */
export class Graph {
  private readonly picture = svg('svg', { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': 'Topology' });
  readonly element = html(
    'figure',
    { class: 'graph' },
    this.picture,
    html(
      'figcaption',
      {},
      ...['direct', 'relayed', 'down', 'others'].map((kind) => html('span', { class: kind }, kind)),
      html('span', { class: 'ring' }, 'owner'),
    ),
  );

  draw(lobby: Lobby | undefined, selfId: string, connections: Connection[]): void {
    this.element.hidden = !lobby;
    if (!lobby) return this.picture.replaceChildren();
    const places = arrange(lobby, selfId);
    const hasRoom = places.size <= MAX_LABELLED;
    const labels: SVGElement[] = [];
    const lines = listLinks(lobby, selfId, connections).flatMap(({ from, to, kind, pingMs }) => {
      if (!places.has(from) || !places.has(to)) return [];
      const [[x1, y1], [x2, y2]] = [places.get(from)!, places.get(to)!];
      if (pingMs && kind !== 'down' && places.size <= MAX_LABELLED / 2) {
        labels.push(
          svg(
            'text',
            { class: 'ping', x: x1 + (x2 - x1) * 0.6, y: y1 + (y2 - y1) * 0.6 + 3 },
            `${Math.round(pingMs)}ms`,
          ),
        );
      }
      return svg('line', { class: kind, x1, y1, x2, y2 });
    });
    const nodes = lobby.members.map(({ id, name }) => {
      const [cx, cy] = places.get(id)!;
      const isSelf = id === selfId;
      const label = isSelf ? 'You' : shorten(name);
      // Names lean away from the middle, where the links are, as far as the edge lets them.
      const reach = (WIDTH - label.length * LETTER_WIDTH) / 2;
      const x = WIDTH / 2 + Math.max(-reach, Math.min(reach, (cx - WIDTH / 2) * 1.15));
      const place = { x, y: cy + (cy < HEIGHT / 2 - 1 ? -11 : 20) };
      if (hasRoom || isSelf) labels.push(svg('text', { class: 'name', ...place }, label));
      const classes = `${isSelf ? 'self' : ''} ${id === lobby.ownerId ? 'owner' : ''}`;
      return svg('circle', { class: classes, cx, cy, r: hasRoom ? 6 : 3 });
    });
    this.picture.replaceChildren(...lines, ...nodes, ...labels);
  }
}
