// What the built package adds to a game's download, without the engine, PeerJS and the Colyseus SDK.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { bundleGame } from '../test/package/game-bundle.js';
import { ROOT } from '../test/support/bundle.js';

const TARGET_BYTES = 50_000;
const GAMES = ['phaser hybrid', 'phaser colyseus', 'phaser peerjs', 'babylon hybrid', 'phaser hybrid overlay'];

const weights = {};
for (const game of GAMES) {
  const entries = game.split(' ').map((entry) => `scenelink/${entry}`);
  weights[game] = (await bundleGame(ROOT, entries)).gzipBytes;
}
const scriptTag = readFileSync(new URL('../../dist/scenelink.min.js', import.meta.url));
weights['scenelink.min.js, with PeerJS and the SDK'] = gzipSync(scriptTag, { level: 9 }).length;

for (const [name, bytes] of Object.entries(weights))
  console.log(`${(bytes / 1000).toFixed(1).padStart(6)} KB  ${name}`);
const isMet = weights[GAMES[0]] <= TARGET_BYTES;
console.log(`Target for ${GAMES[0]}: ${TARGET_BYTES / 1000} KB gzipped. ${isMet ? 'Met.' : 'MISSED.'}`);
process.exitCode = isMet ? 0 : 1;
