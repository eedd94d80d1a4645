import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { WebSocket } from 'ws';
import { decodeValue } from '../../src/core/values.js';
import { FAILURE, PUSH, REPLY, REQUEST, encodeFrame } from '../../src/protocol/hub-messages.js';
import { addressOf, memberIdOf } from '../../src/protocol/ids.js';
import { PROTOCOL_VERSION } from '../../src/protocol/limits.js';
import { FrameReader, FrameWriter } from '../../src/transports/colyseus/frames.js';

const JOIN_ROOM = 10;

export const roomUrl = (url) => `${url.replace('http', 'ws')}/scenelink/hub?sessionId=any`;

/** A client that speaks the wire protocol itself, so that a test can set headers, stop reading or send bad bytes. */
export async function openRaw(url, headers = {}) {
  const socket = new WebSocket(roomUrl(url), { headers });
  await once(socket, 'message');
  const waiting = new Map();
  const writer = new FrameWriter(4096);
  const tabKey = randomUUID();
  let lastId = 0;
  const raw = {
    socket,
    address: addressOf(memberIdOf(tabKey), 'a'),
    /** The latest payload of each topic. */
    pushes: {},
    relayed: [],
    closed: new Promise((resolve) => socket.on('close', resolve)),
    send(bytes) {
      writer.write(bytes);
      writer.flush(socket);
    },
    request: (op, args = null) =>
      new Promise((resolve, reject) => {
        waiting.set(lastId, { resolve, reject });
        raw.send(encodeFrame(REQUEST, [lastId, op, args, lastId++]));
        raw.closed.then(() => reject(new Error('closed')));
      }),
    hello: (extra) =>
      raw.request('hello', {
        ...{ protocol: PROTOCOL_VERSION, game: 'raw', version: '1', instance: 'a', relay: 'allow', name: 'Raw' },
        ...{ tabKey, deviceKey: randomUUID(), ...extra },
      }),
  };
  const reader = new FrameReader(2 ** 24, (message) => {
    if (message[0] > PUSH) raw.relayed.push(message);
    if (message[0] < REPLY || message[0] > PUSH) return;
    const [id, result, reason] = decodeValue(message.subarray(1));
    if (message[0] === PUSH) raw.pushes[id] = result;
    else if (message[0] === FAILURE) waiting.get(id)?.reject(Object.assign(new Error(reason), { code: result }));
    else waiting.get(id)?.resolve(result);
  });
  socket.on('message', (frame) => reader.read(frame)).on('error', () => {});
  socket.send(Uint8Array.of(JOIN_ROOM));
  return raw;
}

export async function greetRaw(url, headers, hello) {
  const raw = await openRaw(url, headers);
  return Object.assign(raw, { welcome: await raw.hello(hello) });
}

/** The status with which a server answers a WebSocket upgrade. */
export function upgradeStatus(url, headers) {
  const socket = new WebSocket(url, { headers });
  return new Promise((resolve, reject) => {
    socket.on('open', () => resolve(101));
    socket.on('unexpected-response', (_, response) => resolve(response.statusCode));
    socket.on('error', reject);
  }).finally(() => socket.terminate());
}
