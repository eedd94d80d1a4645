import { createWorld } from '../support/players.js';
import { read } from './pages.js';

test('every Scenelink call that the native SDKs are mapped to exists', async () => {
  const [player] = await createWorld().gather(1);
  const calls = [...read('docs/native-sdks.md').matchAll(/`((?:net|lobby)\.[\w.]+)`/g)].map(([, call]) => call);
  const find = (call) => call.split('.').reduce((object, name) => object?.[name], player);
  expect(calls).toContain('lobby.p2p.send');
  expect(calls.filter((call) => find(call) === undefined)).toEqual([]);
});
