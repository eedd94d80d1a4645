import { createNet } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';
import { GAME } from '../fixtures/game.js';

const url = new URL(document.baseURI).searchParams.get('server');
window.net = createNet({ ...GAME, transport: url ? colyseus({ url }) : undefined });
window.errors = [];
window.unlocks = [];
window.net.on('error', ({ code }) => window.errors.push(code));
window.net.achievements.on('unlock', ({ id }) => window.unlocks.push(id));
