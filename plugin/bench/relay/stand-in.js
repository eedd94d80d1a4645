// A thousand full clients would take the cores that the server is measured on. A stand-in puts the same bytes on the
// wire for a fraction of the work: reliable segments that carry acknowledgements, and a ping a second on each link.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { decode, encode } from '@msgpack/msgpack';
import { WebSocket } from 'ws';
import { LOBBY_SIZE } from './load.js';

const [JOIN_ROOM, ROOM_DATA] = [10, 17];
const HUB = { heartbeat: 0, request: 1, reply: 2, failure: 3, push: 4, reliable: 5, unreliable: 6 };
const PEER = { bundle: 0, ping: 4, pong: 5, reliableBundle: 8, segment: 9, ack: 11 };
const HEARTBEAT_MS = 400;
const PING_MS = 1000;

const varint = (value) => (value < 128 ? [value] : [(value & 127) | 128, ...varint(value >> 7)]);

class Reader {
  at = 0;

  constructor(bytes) {
    this.bytes = bytes;
  }

  byte() {
    return this.bytes[this.at++];
  }

  varint() {
    const byte = this.bytes[this.at++];
    return byte < 128 ? byte : (byte & 127) + 128 * this.varint();
  }

  /** Calls `take` for each item before `end`, with the place where that item ends. */
  eachSized(end, take) {
    while (this.at < end) {
      const length = this.varint();
      const itemEnd = this.at + length;
      take(itemEnd);
      this.at = itemEnd;
    }
  }
}

const frame = Buffer.from(new Uint8Array(4096).fill(ROOM_DATA, 0, 1));

/** Takes the owner's seat if `code` is undefined. */
export async function joinAsStandIn(url, code, receive) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}/scenelink/hub`);
  const seat = { seated: true, request };
  /** By slot, the members that this one has a link to. */
  const links = new Map();
  let handle, answer, sentAt;
  let used = 2;
  let requests = 0;

  const put = (...parts) => parts.forEach((part) => (frame.set(part, used), (used += part.length)));
  function write(head, data = [], tail = []) {
    put(varint(head.length + data.length + tail.length), head, data, tail);
  }
  function flush() {
    // `ws` copies the bytes as it masks them.
    if (used > 2) socket.send(frame.subarray(0, used));
    used = 2;
  }
  /** One at a time. */
  function request(op, args) {
    const id = requests++;
    write([HUB.request], encode([id, op, args, id]));
    flush();
    return new Promise((resolve) => (answer = resolve));
  }
  const link = ({ slot }) => links.set(slot, { address: [...varint(handle), ...varint(slot)], sent: 0, received: 0 });

  function takeReply(type, [key, value, message]) {
    if (type === HUB.failure) throw new Error(message);
    if (type === HUB.reply) answer(value);
    else if (key === 'lobby.close') seat.seated = false;
    else if (key === 'lobby.change' && value.change.type === 'join' && !code) link(value.change.member);
    else if (key === 'lobby.state') {
      handle = value.handle;
      if (code) link(value.state.members[0]);
    }
  }

  function takeDatagram(from, reader, end) {
    const type = reader.byte();
    if (type === PEER.bundle || type === PEER.reliableBundle) {
      reader.eachSized(end, (itemEnd) => takeDatagram(from, reader, itemEnd));
    } else if (type === PEER.ping) write([HUB.unreliable, ...from.address, PEER.pong, reader.byte(), 0]);
    else if (type === PEER.segment) {
      const [stream, , number] = [reader.byte(), reader.byte(), reader.varint()];
      if (stream !== 0) write([HUB.reliable, ...from.address, PEER.ack, stream, 0, ...varint(number + 1)]);
      else if (number === from.received) {
        from.received++;
        receive(reader.bytes.subarray(reader.at + 1, end));
      }
    }
  }

  await once(socket, 'message');
  socket.on('close', () => (seat.seated = false));
  socket.on('message', (bytes) => {
    const reader = Object.assign(new Reader(bytes), { at: 2 });
    reader.eachSized(bytes.length, (end) => {
      const type = reader.byte();
      if (type >= HUB.reliable) {
        reader.varint();
        takeDatagram(links.get(reader.varint()), reader, end);
      } else if (type !== HUB.heartbeat) takeReply(type, decode(bytes.subarray(reader.at, end)));
    });
    flush();
  });
  socket.send(Uint8Array.of(JOIN_ROOM));
  const keys = { tabKey: randomUUID(), deviceKey: randomUUID(), instance: 'a' };
  await request('hello', { protocol: 1, game: '', version: '', relay: 'allow', name: 'Player', ...keys });
  seat.code = await (code
    ? request('lobby.join', { code, options: {} })
    : request('lobby.create', { options: { maxMembers: LOBBY_SIZE } }));

  setInterval(() => {
    for (const { address } of links.values()) write([HUB.unreliable, ...address, PEER.ping, 0]);
    flush();
  }, PING_MS);
  setInterval(() => {
    if (!(performance.now() - sentAt < HEARTBEAT_MS)) write([HUB.heartbeat]);
    flush();
  }, HEARTBEAT_MS);

  seat.sees = () => links.size + 1;
  seat.send = (data) => {
    for (const to of links.values()) {
      const segment = [PEER.segment, 0, 0, ...varint(to.sent++), 0];
      const ack = [PEER.ack, 0, 0, ...varint(to.received)];
      const head = [HUB.reliable, ...to.address, PEER.reliableBundle, segment.length + data.length, ...segment];
      write(head, data, [ack.length, ...ack]);
    }
    sentAt = performance.now();
    flush();
  };
  return seat;
}
