import { peerjs } from 'scenelink/peerjs';
import { resolveIceServers } from '../../src/transports/peerjs/listen.js';

const host = '127.0.0.1';
const STUN = [{ urls: `stun:${host}:3478` }];
const refusal = (word) => expect.objectContaining({ code: 'invalid-argument', message: expect.stringContaining(word) });

test.each([
  [null, 'options'],
  [host, 'options'],
  [{ host: `https://${host}` }, 'host'],
  [{ host: `${host}:9000` }, 'host'],
  [{ host: '' }, 'host'],
  [{ host, port: 70_000 }, 'port'],
  [{ host, port: 'http' }, 'port'],
  [{ host, path: null }, 'path'],
])('peerjs(%j) is refused, naming the %s', (options, word) => {
  expect(() => peerjs(options)).toThrow(refusal(word));
});

test('a path is the same realm with or without its slashes', () => {
  const realms = ['game', '/game', '/game/', '/other'].map((path) => peerjs({ host, path }).realm);
  expect(new Set(realms).size).toBe(2);
});

test("ICE servers come as a list, from a function or in PeerJS's config, and a host of one's own has none", async () => {
  for (const given of [{ iceServers: STUN }, { iceServers: async () => STUN }, { config: { iceServers: STUN } }])
    expect(await resolveIceServers({ host, ...given })).toEqual(STUN);
  expect(await resolveIceServers({ host })).toEqual([]);
  await expect(resolveIceServers({ host, iceServers: [STUN[0].urls] })).rejects.toEqual(refusal('iceServers'));
});
