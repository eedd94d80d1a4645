import { createWorld } from '../support/players.js';

export const LINKS = {
  broadband: { latencyMs: 30, jitterMs: 5, loss: 0.01 },
  lossy: { latencyMs: 40, jitterMs: 30, loss: 0.25, duplicates: 0.2 },
  bursty: { latencyMs: 80, jitterMs: 40, loss: 0.25, burstMs: 300, duplicates: 0.05 },
  slow: { latencyMs: 1000, jitterMs: 100, loss: 0.02, duplicates: 0.05 },
  brutal: { latencyMs: 1000, jitterMs: 300, loss: 0.25, duplicates: 0.2 },
};

const FRAME_MS = 100;
const MAX_MEMBERS = 6;
/** Longer than a seat is kept, a request waits and a direct link is abandoned. */
const HEALING_MS = 45_000;

/**
 * A lobby whose members keep broadcasting numbered packets and moving an entity, while things are done to them.
 * Whatever breaks a promise is added to `faults`.
 */
export class Match {
  /** One for each page load that got a seat and still has it. */
  stays = new Set();
  faults = [];
  delivered = 0;
  #world;
  #code;
  #cuts = [];
  #owners = new Map();
  #arriving = 0;
  #serial = 0;

  static async start({ seed, like, topology }) {
    const match = new Match();
    match.#world = createWorld({ seed, like });
    const owner = match.#world.player({ logLevel: 'error' });
    const lobby = await match.network.run(owner.net.lobbies.create({ topology, maxMembers: MAX_MEMBERS }));
    match.#code = lobby.code;
    match.#seat(owner, lobby);
    for (let count = 1; count < 4; count++) match.join();
    await match.play(2000);
    return match;
  }

  get network() {
    return this.#world.network;
  }

  /** Each action takes numbers, which it reads as members. */
  join(transport) {
    if (this.stays.size + this.#arriving >= MAX_MEMBERS) return;
    const player = this.#world.player({ transport: transport || undefined, logLevel: 'error' });
    this.#arriving++;
    player.net.lobbies
      .join(this.#code)
      .then(
        (lobby) => this.#seat(player, lobby),
        (error) => (error.name === 'NetError' ? player.net.close() : this.faults.push(`join threw ${error.stack}`)),
      )
      .finally(() => this.#arriving--);
  }

  leave(who) {
    void this.#take(who)?.net.close();
  }

  crash(who) {
    const stay = this.#take(who);
    if (stay) this.network.crash(stay.transport);
  }

  closeTab(who) {
    const stay = this.#take(who);
    if (stay) this.network.closeTab(stay.transport);
  }

  reload(who) {
    const stay = this.#take(who);
    if (stay) this.join(this.network.reload(stay.transport));
  }

  handOver(who) {
    const owner = [...this.stays].find(({ lobby }) => lobby.isOwner);
    owner?.lobby.transferOwnership(this.#pick(who).id).catch(() => {});
  }

  sendLarge(who, size) {
    if (this.stays.size > 0) this.#broadcast(this.#pick(who), 8 + size * 997);
  }

  isolate(who) {
    if (this.stays.size > 0) this.#cut(this.#pick(who).id);
  }

  cutFromServer(who) {
    if (this.stays.size > 0) this.#cut(this.#pick(who).id, 'server');
  }

  /** Splits the members by the bits of `sides`. */
  partition(sides) {
    const ids = [...this.stays].map(({ id }) => id);
    const left = ids.filter((_, index) => sides & (1 << index));
    for (const a of left) for (const b of ids) if (!left.includes(b)) this.#cut(a, b);
  }

  mend() {
    for (const cut of this.#cuts.splice(0)) this.network.reconnect(...cut);
  }

  setLink(which) {
    const links = Object.values(LINKS);
    this.network.setLink(links[which % links.length]);
  }

  async play(ms, { sending = true } = {}) {
    for (let left = ms; left > 0; left -= FRAME_MS) {
      for (const stay of this.stays) {
        if (sending) stay.ship.object.x += 3;
        if (sending) this.#broadcast(stay, 8);
        stay.net.update();
        this.#checkTerm(stay.lobby);
      }
      await this.network.advance(FRAME_MS);
    }
  }

  /** Mends the network, lets it settle, and checks that those who stayed agree on everything. */
  async finish() {
    this.mend();
    this.network.setLink(LINKS.broadband);
    await this.play(1000);
    await this.play(HEALING_MS, { sending: false });
    for (const stay of this.stays) this.#checkAgreement(stay);
  }

  #pick(who) {
    return [...this.stays][who % this.stays.size];
  }

  /** The last member is kept, so that the lobby goes on. */
  #take(who) {
    const stay = this.stays.size > 1 ? this.#pick(who) : undefined;
    this.stays.delete(stay);
    return stay;
  }

  #cut(...ends) {
    this.#cuts.push(ends);
    this.network.disconnect(...ends);
  }

  #seat(player, lobby) {
    if (lobby.closeReason) return void player.net.close();
    const ships = lobby.sync.define('ship', () => ({ x: 0, y: 0, rotation: 0 }));
    const { slot } = lobby.replica.mesh.self;
    const stay = { ...player, lobby, slot, serial: ++this.#serial, ship: ships.spawn(), sent: 0 };
    /** By the sender's member id: the first and last numbers heard from its latest stay. */
    stay.heard = new Map();
    /** By the receiver's slot: the first number sent while that receiver was known. */
    stay.firstSentTo = new Map();
    lobby.p2p.on('packet', (packet) => this.#receive(stay, packet));
    lobby.on('ownerchange', () => this.#checkTerm(lobby));
    lobby.on('memberleave', ({ id }) => stay.heard.delete(id));
    lobby.on('close', () => this.stays.delete(stay) && void player.net.close());
    player.net.on('error', (error) => this.faults.push(`error event: ${error.cause?.stack ?? error.message}`));
    this.stays.add(stay);
  }

  #broadcast(stay, size) {
    const data = new Uint8Array(size).fill(++stay.sent);
    new Uint32Array(data.buffer, 0, 2).set([stay.serial, stay.sent]);
    const { members } = stay.lobby.replica.state;
    stay.firstSentTo = new Map(members.map(({ slot }) => [slot, stay.firstSentTo.get(slot) ?? stay.sent]));
    stay.lobby.p2p.broadcast(data);
    stay.lobby.p2p.broadcast(data.subarray(0, 8), { channel: 1, reliability: 'unreliable' });
  }

  #receive(stay, { from, channel, data }) {
    if (channel === 1) return;
    const [serial, number] = new Uint32Array(data.buffer, 0, 2);
    const known = stay.heard.get(from);
    const heard = known?.serial === serial ? known : { serial, first: number, last: number - 1 };
    if (number !== heard.last + 1) this.faults.push(`${stay.serial} got ${number} after ${heard.last} from ${serial}`);
    if (data.subarray(8).some((byte) => byte !== (number & 255))) this.faults.push(`packet ${number} is damaged`);
    stay.heard.set(from, { ...heard, last: number });
    this.delivered++;
  }

  #checkTerm({ ownerId, replica }) {
    const { term } = replica.state;
    if ((this.#owners.get(term) ?? ownerId) !== ownerId) this.faults.push(`term ${term} has two owners`);
    this.#owners.set(term, ownerId);
  }

  #checkAgreement(stay) {
    const fault = (text) => this.faults.push(`at the end, ${stay.serial} ${text}`);
    const view = ({ lobby }) => `${lobby.members.map(({ id }) => id)} under ${lobby.ownerId}`;
    const company = [...this.stays].filter(({ id }) => stay.lobby.member(id));
    if (company.length !== stay.lobby.members.length) fault('has a ghost in its roster');
    // Without a server a long partition leaves two lobbies, each of which must agree with itself.
    if (stay.transport.hasServer && company.length !== this.stays.size) fault('misses a member');
    if (stay.lobby.sync.entities.size !== company.length) fault(`has ${stay.lobby.sync.entities.size} entities`);
    for (const other of company.filter((other) => other !== stay)) {
      if (view(other) !== view(stay)) fault(`disagrees with ${other.serial} on the roster`);
      const { first = Infinity, last = 0 } = stay.heard.get(other.id) ?? {};
      const expected = other.firstSentTo.get(stay.slot);
      if (expected && (first > expected || last !== other.sent)) {
        fault(`has ${first} to ${last} of ${other.serial}'s packets ${expected} to ${other.sent}`);
      }
      const x = stay.lobby.sync.entities.get(other.ship.id)?.object.x;
      if (!(Math.abs(x - other.ship.object.x) < 0.1)) fault(`sees ${other.serial} at ${x}, not ${other.ship.object.x}`);
    }
  }
}
