import { Engine } from '@babylonjs/core/Engines/engine.js';
import { Scene } from '@babylonjs/core/scene.js';
import type { Lobby } from 'scenelink';
import { attachNet } from 'scenelink/babylon';
import { NET_OPTIONS, query, showInAddress } from '../connection.js';
import { copyInvitation, iconButton, overlayButton } from '../ui/buttons.js';
import { button, coloured, h, show, watch } from '../ui/dom.js';
import { explain, FAREWELLS, lobbyNotices } from '../ui/notices.js';
import { buildMoon } from './moon.js';
import { Moonball } from './play.js';
import { createSteering } from './steering.js';

const engine = new Engine(document.querySelector('canvas'), true, { limitDeviceRatio: 2 }, true);
const scene = new Scene(engine);
const net = attachNet(scene, NET_OPTIONS);
buildMoon(scene);
engine.runRenderLoop(() => scene.render());
addEventListener('resize', () => engine.resize());

async function goToMenu(): Promise<void> {
  await net.close();
  location.assign('.');
}

function stop(reason: string): void {
  showInAddress(null);
  const retry = button('Join another', () => location.reload(), '.primary');
  show(h('div.centre', h('section.card', h('p', reason), retry, button('Back to Startail', goToMenu))));
}

function start(lobby: Lobby): void {
  const game = new Moonball(scene, net, lobby);
  const [stage, scores] = [h('div.stage'), h('ul.scores')];
  const steer = createSteering(scene, stage);
  const showScores = watch(
    () => lobby.members.map(({ id, name }) => ({ id, name, balls: game.ballsOf(id) })),
    (rows) =>
      scores.replaceChildren(
        ...rows.map(({ id, name, balls }) => {
          const chip = h(id === net.id ? 'li.own' : 'li', h('span.name.grow', name), h('b', balls));
          chip.style.setProperty('--share', `${(100 * balls) / game.balls.entities.size}%`);
          return coloured(chip, game.colourOf(id));
        }),
      ),
  );
  const frames = scene.onBeforeRenderObservable.add(() => {
    game.update(steer(game.saucer.position), Math.min(0.1, engine.getDeltaTime() / 1000));
    showScores();
  });
  lobby.on('close', (reason) => {
    frames.remove();
    if (FAREWELLS[reason]) stop(FAREWELLS[reason]);
  });

  const title = h('div.clock', h('small', 'Babylon.js'), h('b', 'Moonball'));
  const tools = h(
    'div.tools',
    iconButton('invite', 'Invite a friend', () => copyInvitation(lobby)),
    overlayButton(net.shared),
  );
  const bar = h('header', iconButton('back', 'Back to Startail', goToMenu), title, scores, tools);
  const help = h('p.help', 'Bump the balls to make them yours. Steer with WASD, or hold where you want to go.');
  show(h('div.arena', bar, stage, help, lobbyNotices(lobby)));
  showInAddress(lobby);
  // For the browser's console, and for tests.
  Object.assign(window, { game });
}

const code = query('lobby');
const joining = code
  ? net.lobbies.join(code)
  : net.lobbies.joinOrCreate('moon', { data: { mode: 'moon', title: 'Moonball' } });
joining.then(
  (lobby) =>
    lobby.data.mode === 'moon' ? start(lobby) : lobby.leave().then(() => stop('That code is not for Moonball.')),
  (error) => stop(explain(error)),
);
