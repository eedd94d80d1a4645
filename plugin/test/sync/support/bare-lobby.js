// Sync with nothing below it but a list of timers, for tests that must forge packets or step one member's clock.
import { Emitter } from '../../../src/core/emitter.js';
import { Sync } from '../../../src/sync/index.js';

/** `link` gives a packet's delay in ms, or null to lose it. The first member to join is the host. */
export function createBareLobby(link = () => 30) {
  const timers = [];
  const members = new Map();
  const lanes = new Map();
  let lastSlot = 0;
  const lobby = { now: 0, join, advance };

  function after(ms, callback) {
    const timer = { at: lobby.now + ms, callback };
    timers.splice(timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
    return () => (timer.callback = null);
  }

  function advance(ms) {
    const end = lobby.now + ms;
    while (timers[0]?.at <= end) {
      const { at, callback } = timers.shift();
      lobby.now = at;
      callback?.();
    }
    lobby.now = end;
  }

  function send(from, to, bytes, reliable) {
    const ask = (waited) => link({ from: from.id, to: to.id, bytes, reliable, now: lobby.now + waited });
    let delay = ask(0);
    if (reliable) {
      let waited = 0;
      while (delay === null) delay = ask((waited += 200));
      const lane = `${from.id}>${to.id}`;
      lanes.set(lane, Math.max((lanes.get(lane) ?? 0) + 1e-6, lobby.now + waited + delay));
      delay = lanes.get(lane) - lobby.now;
    }
    if (delay !== null) after(delay, () => to.receive(from, bytes, reliable));
  }

  function join(options) {
    const self = { id: `member-${++lastSlot}`, slot: lastSlot };
    const member = { ...self, clockStep: 0, bufferedBytes: 0, errors: [], dropped: [], warnings: [] };
    const port = Object.assign(new Emitter((error) => member.errors.push(error)), {
      runtime: {
        clock: { now: () => lobby.now + member.clockStep, after },
        report: (error) => member.errors.push(error),
        log: (_level, message) => member.warnings.push(message),
      },
      carriesPackets: true,
      self,
      peers: new Map([...members.values()].map(({ id, slot }) => [slot, { id, slot }])),
      owner: members.get(1)?.port.self ?? self,
      term: 1,
      send: (slot, bytes, reliable) => send(member, members.get(slot), bytes.slice(), reliable),
      quality: () => ({ reachable: true, pingMs: 60, bufferedBytes: member.bufferedBytes }),
    });
    const sync = new Sync(port, options);
    for (const other of members.values()) {
      other.port.peers.set(self.slot, self);
      other.port.emit('peeradd', self);
    }
    members.set(self.slot, member);
    return Object.assign(member, {
      port,
      sync,
      update() {
        sync.applyReplicas();
        sync.sampleOwned();
      },
      receive(from, bytes, reliable) {
        try {
          port.ondata(from, bytes, reliable);
        } catch (error) {
          member.dropped.push(error);
        }
      },
    });
  }

  return lobby;
}
