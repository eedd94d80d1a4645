import type { PhaserNet } from 'scenelink/phaser';
import type { Match } from '../rules/match.js';
import { GOAL } from '../rules/referee.js';
import { isFlying } from '../rules/ship.js';
import { nameOf } from '../rules/standings.js';
import { colourOf, GOLD } from '../view/palette.js';
import { play } from '../view/sound.js';
import { copyInvitation, iconButton, muteButton, overlayButton } from './buttons.js';
import { coloured, h, watch } from './dom.js';
import { lobbyNotices } from './notices.js';
import { resultsPanel, roomPanel } from './room.js';

/** The big words in the middle of the arena. */
function calloutOf(match: Match): [headline: string, detail: string, colour?: string] | null {
  const { progress, ownShip, lobby } = match;
  const winner = progress.phase === 'break' && match.shipAt(progress.winner);
  if (progress.phase === 'countdown') {
    return [`${Math.max(1, Math.ceil(progress.clock))}`, `Tow stars to score. First to ${GOAL} wins the round.`];
  }
  if (winner) {
    const isOwn = winner === ownShip;
    return [isOwn ? 'You' : nameOf(lobby, winner), `won round ${progress.round}`, colourOf(progress.winner)];
  }
  return ownShip && !isFlying(ownShip) ? ['', 'Knocked out! Back in a moment…'] : null;
}

function keyHelp(): HTMLElement {
  const keys = { WASD: 'fly', 'Space or mouse': 'fire', Shift: 'dash' };
  return h('p.keys', ...Object.entries(keys).map(([key, action]) => h('span', h('kbd', key), action)));
}

/** All of the page around the arena. */
export class Hud {
  /** The room that is left for the arena. */
  readonly stage = h('div.stage');
  readonly element: HTMLElement;
  readonly results: ReturnType<typeof resultsPanel>;
  private readonly updates: (() => void)[];

  constructor(match: Match, net: PhaserNet) {
    const { lobby, progress, settings } = match;
    const [clock, scores, callout] = [h('div.clock.grow'), h('ul.scores'), h('div.callout')];
    const room = roomPanel(match, net.id);
    this.results = resultsPanel(match, net.id);
    this.stage.append(callout);
    const tools = h(
      'div.tools',
      iconButton('invite', 'Invite a friend', () => copyInvitation(lobby)),
      overlayButton(net.shared),
      muteButton(),
    );
    const bar = h(
      'header',
      iconButton('back', 'Leave', () => lobby.leave()),
      clock,
      scores,
      tools,
    );
    this.element = h('div.arena', bar, room.element, this.stage, keyHelp(), this.results.element, lobbyNotices(lobby));

    const showPhase = watch(
      () => progress.phase,
      (phase) => {
        this.element.dataset.phase = phase;
        // Or the button that fires would press whatever had the focus.
        (document.activeElement as HTMLElement | null)?.blur();
      },
    );
    const showClock = watch(
      () => {
        if (progress.phase === 'warmup') return ['Warm-up', settings.title];
        const time =
          progress.phase === 'play'
            ? `${Math.ceil(progress.clock)} s`
            : progress.phase === 'countdown'
              ? 'Get set'
              : 'Over';
        return [`Round ${progress.round}/${settings.rounds}`, time];
      },
      ([label, text]) => clock.replaceChildren(h('small', label), h('b.name', text)),
    );
    const showScores = watch(
      () =>
        match.ships.map((ship) => {
          const { seat, wins, points } = ship.state;
          return { seat, wins, points: Math.floor(points), name: nameOf(lobby, ship), isOwn: ship.isControlled };
        }),
      (rows) =>
        scores.replaceChildren(
          ...rows.map(({ seat, wins, points, name, isOwn }) => {
            const pips = '★'.repeat(Math.max(0, Math.min(wins, settings.rounds)));
            const chip = h(isOwn ? 'li.own' : 'li', h('span.name', name), h('i', pips), h('b', points));
            chip.style.setProperty('--share', `${(100 * points) / GOAL}%`);
            return coloured(chip, colourOf(seat));
          }),
        ),
    );
    const showCallout = watch(
      () => calloutOf(match),
      (words) => {
        callout.replaceChildren(...(words ? [coloured(h('b', words[0]), words[2] ?? GOLD), h('p', words[1])] : []));
        if (progress.phase === 'countdown') play('count');
      },
    );
    this.updates = [showPhase, showClock, showScores, showCallout, room.update, this.results.update];
  }

  update(): void {
    for (const update of this.updates) update();
  }
}
