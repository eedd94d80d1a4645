import { HAS_SERVER } from '../connection.js';
import { QUICK_MATCH } from '../rules/settings.js';
import { browserScreen } from './browser.js';
import { muteButton } from './buttons.js';
import { createScreen } from './create.js';
import { button, form, h, set, show } from './dom.js';
import { loungeScreen } from './lounge.js';
import type { Menu } from './menu.js';
import { recordsScreen } from './records.js';

export function homeScreen(menu: Menu): HTMLElement {
  const { identity, lobbies } = menu.net;
  const name = set(h('input'), { name: 'name', value: identity.name, maxLength: 16, spellcheck: false });
  name.addEventListener('change', () => {
    // A blank name keeps the old one.
    if (/[^\p{C}\p{Z}]/u.test(name.value)) identity.setName(name.value);
    name.value = identity.name;
  });
  const code = set(h('input'), {
    name: 'code',
    placeholder: 'Code or link',
    ariaLabel: 'Code or link',
    required: true,
  });
  set(code, { autocomplete: 'off', autocapitalize: 'characters', spellcheck: false });
  const open = (label: string, screen: (menu: Menu) => HTMLElement): HTMLElement =>
    button(label, () => show(screen(menu)));

  return h(
    'div.centre.home',
    h('div.corner', muteButton()),
    h('header', h('h1', 'Star', h('em', 'tail')), h('p', 'Catch stars. Keep them. Shoot theirs loose.')),
    h(
      'section.card',
      form(
        () => menu.enter(lobbies.joinOrCreate('quick', QUICK_MATCH)),
        h('label', h('small', 'Your name'), name),
        h('button.primary', 'Quick match'),
      ),
      h(
        'nav',
        open('Create', createScreen),
        HAS_SERVER && open('Browse', browserScreen),
        open('Lounge', loungeScreen),
        open('Records', recordsScreen),
      ),
      form(() => menu.enter(lobbies.join(code.value)), h('div.row', code, h('button', 'Join'))),
    ),
    h('footer', 'Made with Scenelink and Phaser · ', set(h('a', 'Try it in 3D'), { href: 'babylon.html' })),
  );
}
