// Real clients who issue their tickets in one turn of the event loop, and what they see come of them.
import { setTimeout as pause } from 'node:timers/promises';
import { createNet } from 'scenelink';
import { colyseus } from 'scenelink/colyseus';

export const TICKETS = 1000;
export const MATCH_SIZE = 8;
export const TIMEOUT_MS = 20_000;
export const ADVERTS = 20;
export const MAX_RANGE = 400;
const QUEUE = { profile: 'ranked' };
/** As long as a matched player's seat is held. */
const ARRIVAL_MS = 20_000;
const CONNECTING_AT_ONCE = 20;

/** One in ten is a party of 2 to 4. */
const partySizeOf = (index) => (index % 10 === 0 ? 2 + ((index / 10) % 3) : 1);
/** One in a hundred is out of everyone's range, and must expire. */
const isOutlier = (index) => index % 100 === 99;
/** Scattered evenly from 0 to 3,000, and the same in every run. */
const skillOf = (index) => (isOutlier(index) ? 1000 * index : (index * 1237) % 3001);

async function inBatches(count, make) {
  const made = [];
  while (made.length < count) {
    const length = Math.min(CONNECTING_AT_ONCE, count - made.length);
    made.push(...(await Promise.all(Array.from({ length }, (_, offset) => make(made.length + offset)))));
  }
  return made;
}

/** Players arrive at each of `urls` in turn. */
export async function runCrowd(urls) {
  const players = [];
  const errors = [];
  /** By lobby id: who got in, and the most members that any of them saw. */
  const matches = new Map();

  function noteEntry(player, lobby) {
    if (!matches.has(lobby.id)) matches.set(lobby.id, { entrants: [], peak: 0 });
    const match = matches.get(lobby.id);
    const count = () => (match.peak = Math.max(match.peak, lobby.members.length));
    match.entrants.push(player);
    player.entered.push(lobby.id);
    lobby.on('memberjoin', count);
    count();
  }

  async function connect(skill) {
    const net = createNet({ transport: colyseus({ url: urls[players.length % urls.length] }) });
    const player = { net, skill, entered: [] };
    players.push(player);
    net.on('error', (error) => errors.push(error.code));
    net.matchmaking.on('match', (lobby) => noteEntry(player, lobby));
    await net.connect();
    return player;
  }

  async function advertise(index) {
    const host = Object.assign(await connect((3000 * index) / ADVERTS), { isHost: true });
    const lobby = await host.net.lobbies.create({ maxMembers: MATCH_SIZE });
    noteEntry(host, lobby);
    await host.net.matchmaking.advertise(lobby, { ...QUEUE, properties: { skill: host.skill } });
  }

  async function prepare(index) {
    const members = [await connect(skillOf(index))];
    const ticket = { members };
    while (members.length < partySizeOf(index)) {
      ticket.party ??= await members[0].net.lobbies.create({ topology: 'connectionless', visibility: 'private' });
      members.push(await connect(skillOf(index)));
      await members.at(-1).net.lobbies.join(ticket.party.code);
    }
    return ticket;
  }

  try {
    const tickets = await inBatches(TICKETS, prepare);
    await inBatches(ADVERTS, advertise);
    const issuedAt = performance.now();
    for (const ticket of tickets) {
      const [{ net, skill }] = ticket.members;
      const properties = { skill: { value: skill, range: 10, widenPerSecond: 50, maxRange: MAX_RANGE } };
      net.matchmaking
        .findMatch({ ...QUEUE, players: MATCH_SIZE, timeoutMs: TIMEOUT_MS, properties, party: ticket.party })
        .then(
          () => Object.assign(ticket, { outcome: 'matched', ms: performance.now() - issuedAt }),
          ({ code }) => (ticket.outcome = code),
        );
    }
    const isOver = ({ outcome, members }) =>
      outcome === 'matched' ? members.every(({ entered }) => entered.length > 0) : outcome;
    while (!tickets.every(isOver) && performance.now() - issuedAt < TIMEOUT_MS + ARRIVAL_MS) await pause(100);
    return structuredClone({
      errors,
      tickets: tickets.map(({ outcome, ms, members }) => {
        return { outcome, ms, entries: members.map(({ entered }) => entered) };
      }),
      matches: [...matches.values()].map(({ entrants, peak }) => {
        return {
          peak,
          skills: entrants.map(({ skill }) => skill),
          hostSkill: entrants.find(({ isHost }) => isHost)?.skill,
        };
      }),
    });
  } finally {
    await Promise.all(players.map(({ net }) => net.close()));
  }
}
