import { createHistogram } from 'node:perf_hooks';
import { setTimeout as pause } from 'node:timers/promises';
import { answer } from './child.js';
import { HZ, LOBBY_SIZE, PACKET_BYTES } from './load.js';
import { joinAsStandIn } from './stand-in.js';

const PERIOD_MS = 1000 / HZ;
const SETTLE_MS = 20_000;
/** One player in this many is a full client. It shares no factor with the lobby size, so some of them own lobbies. */
const FULL_CLIENT_EVERY = Number(process.env.RELAY_FULL_CLIENT_EVERY ?? 25);
let joined = 0;

/** Each takes the owner's seat if `code` is undefined. */
const JOINERS = {
  async scenelink(url, code, receive) {
    if (joined++ % FULL_CLIENT_EVERY !== 0) return joinAsStandIn(url, code, receive);
    const [{ createNet }, { colyseus }] = [await import('scenelink'), await import('scenelink/colyseus')];
    const { lobbies } = createNet({ transport: colyseus({ url }) });
    const lobby = await (code ? lobbies.join(code) : lobbies.create({ maxMembers: LOBBY_SIZE }));
    const { p2p, ownerId } = lobby;
    const seat = { code: lobby.code, seated: true };
    seat.send = code ? (bytes) => p2p.send(ownerId, bytes) : (bytes) => p2p.broadcast(bytes);
    seat.sees = () => lobby.members.length;
    p2p.on('packet', ({ data }) => receive(data));
    lobby.on('close', () => (seat.seated = false));
    return seat;
  },
  async bare(url, code, receive) {
    const client = new (await import('@colyseus/sdk')).Client(url);
    const room = await (code ? client.joinById(code) : client.create('forwarder'));
    room.onMessage(0, receive);
    return { code: room.roomId, seated: true, send: (bytes) => room.sendBytes(0, bytes), sees: () => LOBBY_SIZE };
  },
};

const players = [];
const delays = createHistogram();
const totals = { sent: 0, received: 0, misordered: 0, ticks: 0 };
let countedFrom;

async function joinPlayer(url, code, index) {
  const expected = new Uint32Array(LOBBY_SIZE);
  const seat = await JOINERS[process.argv[2]](url, code, (bytes) => {
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    if (view.getUint32(1) !== expected[bytes[0]]++) totals.misordered++;
    delays.record(Math.ceil((performance.now() - view.getFloat64(5)) * 1000));
    totals.received++;
  });
  return { seat, index, sequence: 0 };
}

async function addLobby(url) {
  const owner = await joinPlayer(url, undefined, 0);
  const others = await Promise.all(
    Array.from({ length: LOBBY_SIZE - 1 }, (_, index) => joinPlayer(url, owner.seat.code, index + 1)),
  );
  while (owner.seat.sees() < LOBBY_SIZE) await pause(5);
  for (const player of [owner, ...others]) {
    // Players' clocks are unrelated, so their packets do not reach the server in convenient bunches.
    const phase = (players.length * 0.618034) % 1;
    players.push({
      ...player,
      receivers: player === owner ? LOBBY_SIZE - 1 : 1,
      dueAt: performance.now() + phase * PERIOD_MS,
    });
  }
}

function sendWhatIsDue() {
  const now = performance.now();
  for (const player of players) {
    if (player.dueAt > now || !player.seat.seated) continue;
    // A tick that is missed by a whole period is skipped, and shows in the pace.
    player.dueAt += PERIOD_MS * (1 + Math.floor((now - player.dueAt) / PERIOD_MS));
    const bytes = new Uint8Array(PACKET_BYTES);
    const view = new DataView(bytes.buffer);
    bytes[0] = player.index;
    view.setUint32(1, player.sequence++);
    view.setFloat64(5, now);
    player.seat.send(bytes);
    totals.sent += player.receivers;
    totals.ticks++;
  }
}

let sending;

answer({
  async grow(url, count) {
    clearInterval(sending);
    while (players.length < count) await addLobby(url);
    sending = setInterval(sendWhatIsDue, 1);
    return players.length;
  },
  startCounting() {
    countedFrom = { ...totals, at: performance.now(), cpu: process.cpuUsage() };
    delays.reset();
  },
  async finish() {
    clearInterval(sending);
    const seconds = (performance.now() - countedFrom.at) / 1000;
    const { user, system } = process.cpuUsage(countedFrom.cpu);
    const delivered = totals.received - countedFrom.received;
    for (let waited = 0; totals.received < totals.sent && waited < SETTLE_MS; waited += 100) await pause(100);
    const ms = (percentile) => delays.percentile(percentile) / 1000;
    return {
      seconds,
      delivered,
      playersCpu: (user + system) / 1e6,
      sent: totals.sent,
      faults: Math.abs(totals.sent - totals.received) + totals.misordered,
      seated: players.filter(({ seat }) => seat.seated).length,
      pace: (totals.ticks - countedFrom.ticks) / (players.length * seconds * HZ),
      delays: { p50: ms(50), p95: ms(95), p99: ms(99), max: ms(100) },
    };
  },
});
