import type { Topology } from 'scenelink';
import { HAS_SERVER } from '../connection.js';
import type { Settings } from '../rules/settings.js';
import { form, h, set } from './dom.js';
import { page, type Menu } from './menu.js';

/** A row of radio buttons, from their values to their labels, each with a line that explains it. */
function choice(legend: string, name: string, first: string, options: Record<string, string[]>): HTMLElement {
  const hint = h('p.hint', options[first][1]);
  const radios = Object.entries(options).map(([value, [label, explanation = '']]) => {
    const onchange = (): string => (hint.textContent = explanation);
    return h('label', set(h('input'), { type: 'radio', name, value, checked: value === first, onchange }), label);
  });
  return h('fieldset', h('legend', h('small', legend)), h('div.choice', ...radios), hint);
}

export function createScreen(menu: Menu): HTMLElement {
  function create(): void {
    const chosen = Object.fromEntries(new FormData(options)) as Record<string, string>;
    const ships = Number(chosen.ships);
    const title = `${menu.net.identity.name}’s match`;
    const lobby = menu.net.lobbies.create({
      topology: (chosen.links + chosen.succession) as Topology,
      visibility: chosen.visibility === 'private' ? 'private' : 'public',
      maxMembers: ships,
      data: { mode: 'arena', title, ships, rounds: Number(chosen.rounds), instant: false } satisfies Settings,
    });
    void menu.enter(lobby);
  }

  const options = form(
    create,
    h(
      'div.options',
      choice('Seats (bots fill the rest)', 'ships', '4', { 2: ['2'], 3: ['3'], 4: ['4'], 6: ['6'], 8: ['8'] }),
      choice('Rounds', 'rounds', '3', { 1: ['One'], 3: ['Best of three'] }),
      choice('Topology', 'links', 'star', {
        star: ['Star', 'Each player links to the host alone.'],
        fcm: ['Mesh', 'Each player links to every other.'],
      }),
      choice('If the host leaves', 'succession', '-ownership-transition', {
        '-ownership-transition': ['Play on', 'Another player takes over.'],
        '': ['End', 'The lobby closes for everyone.'],
      }),
      HAS_SERVER && choice('Who can join', 'visibility', 'public', { public: ['Anyone'], private: ['Code only'] }),
    ),
    h('button.primary', 'Create lobby'),
  );
  return page('Create a lobby', () => menu.showHome(), options);
}
