import { HAS_SERVER } from '../connection.js';
import type { Match } from '../rules/match.js';
import { GOAL } from '../rules/referee.js';
import { TOPOLOGY_NAMES } from '../rules/settings.js';
import { resultOf, type Standing } from '../rules/standings.js';
import { colourOf } from '../view/palette.js';
import { copyInvitation, spellCode } from './buttons.js';
import { button, coloured, h, watch } from './dom.js';
import { complain } from './notices.js';

/** A part of the page that follows the match. */
export interface Panel {
  readonly element: HTMLElement;
  update(): void;
}

function readyButton(match: Match, selfId: string, label: string): Panel {
  const toggle = button(label, () => match.setReady(!match.isReady(selfId)).catch(complain), '.primary');
  const status = h('p.hint');
  const update = watch(
    () => ({
      isReady: match.isReady(selfId),
      ready: match.lobby.members.filter(({ id }) => match.isReady(id)).length,
      all: match.lobby.members.length,
      seconds: match.isCountingDown && Math.ceil(match.progress.clock),
    }),
    ({ isReady, ready, all, seconds }) => {
      toggle.ariaPressed = String(isReady);
      toggle.textContent = isReady ? 'Not ready' : label;
      status.textContent = `${ready} of ${all} ready${seconds ? ` · starts in ${seconds} s` : ''}`;
    },
  );
  return { element: h('div.ready', toggle, status), update };
}

/** Beside the arena during the warm-up: the code, who is here, and who is ready. */
export function roomPanel(match: Match, selfId: string): Panel {
  const { lobby, settings } = match;
  const members = h('ul.list.members');
  const ready = readyButton(match, selfId, 'Ready');
  const showMembers = watch(
    () =>
      lobby.members.map(({ id, name }) => ({
        name,
        seat: match.ships.find(({ controllerId }) => controllerId === id)?.state.seat ?? -1,
        role: [id === selfId && 'you', id === lobby.ownerId && 'host'].filter(Boolean).join(', '),
        isReady: match.isReady(id),
      })),
    (rows) =>
      members.replaceChildren(
        ...rows.map(({ name, seat, role, isReady }) =>
          coloured(
            h('li', h('b.name', name), h('span.hint.grow', role), isReady && h('span.tick', '✓')),
            colourOf(seat),
          ),
        ),
      ),
  );
  const element = h(
    'aside.card.room',
    h(
      'div.row',
      h('div.grow', h('small', 'Code'), h('b.code', spellCode(lobby))),
      button('Copy link', () => copyInvitation(lobby)),
    ),
    members,
    h('p.hint.rules', `Each star in tow earns a point a second, and ${GOAL} win the round. A hit shakes one loose.`),
    h('p.hint.rules', `${settings.ships} seats · Topology: ${TOPOLOGY_NAMES[lobby.topology]}`),
    ready.element,
  );
  return { element, update: () => (showMembers(), ready.update()) };
}

/** Over the arena after a match: who won, and the rematch. */
export function resultsPanel(match: Match, selfId: string): Panel & { showRank(rank: number, isBest: boolean): void } {
  const { lobby, progress } = match;
  const [title, table, rank] = [h('h2'), h('table'), h('p.ranked')];
  const ready = readyButton(match, selfId, 'Rematch');
  const row = ({ seat, memberId, name, wins, knockouts, score }: Standing): HTMLElement =>
    coloured(
      h(memberId === selfId ? 'tr.own' : 'tr', h('th.name', name), h('td', wins), h('td', knockouts), h('td', score)),
      colourOf(seat),
    );
  const showResult = watch(
    () => resultOf(lobby, progress.match)?.standings,
    (standings = []) => {
      const [winner] = standings;
      title.textContent = !winner ? 'Counting…' : winner.memberId === selfId ? 'You win!' : `${winner.name} wins`;
      coloured(title, colourOf(winner?.seat));
      const headings = ['Pilot', 'Rounds', 'KO', 'Score'].map((heading) => h('td', h('small', heading)));
      table.replaceChildren(h('tr', ...headings), ...standings.map(row));
    },
  );
  match.board.on('change', (name) => name === 'match' && rank.replaceChildren());
  const card = h(
    'section.card',
    title,
    table,
    rank,
    ready.element,
    button('Leave', () => lobby.leave()),
  );
  return {
    element: h('div.centre.results', card),
    update: () => (showResult(), ready.update()),
    showRank(place, isBest) {
      const standing = HAS_SERVER ? `You are number ${place} on the leaderboard.` : '';
      rank.textContent = `${isBest ? 'Your best score yet! ' : ''}${standing}`;
    },
  };
}
