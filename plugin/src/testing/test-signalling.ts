import type { Clock } from '../core/clock.js';
import { NetError } from '../core/errors.js';
import type { Callee, Link, Switchboard } from '../protocol/transport.js';
import type { Station, Wires } from './wires.js';

interface Listener {
  readonly station: Station;
  readonly callee: Callee;
}

const DIAL_TIMEOUT_MS = 12_000;

/** Brings simulated pages together as a PeerServer does: an offer and an answer by way of the server, then a handshake. */
export class TestSignalling {
  private readonly listeners = new Map<string, Listener>();

  constructor(
    private readonly clock: Clock,
    private readonly wires: Wires,
    /** The server, unless it is stopped. */
    private readonly server: () => Station | null,
    private readonly maySignal: (from: string, to: string) => boolean,
  ) {}

  /** A crashed page keeps its addresses, as it does on a real server for a while. */
  listen(address: string, station: Station, callee: Callee): Switchboard {
    if (this.listeners.has(address)) throw new NetError('address-taken', `Another page listens at ${address}.`);
    const listener = { station, callee };
    this.listeners.set(address, listener);
    return {
      dial: (to, label) => this.dial(address, listener, to, label),
      close: () => void (this.listeners.get(address) === listener && this.listeners.delete(address)),
    };
  }

  forget(station: Station): void {
    for (const [address, listener] of this.listeners) if (listener.station === station) this.listeners.delete(address);
  }

  private async dial(from: string, caller: Listener, to: string, label: string): Promise<Link> {
    const deadline = this.clock.now() + DIAL_TIMEOUT_MS;
    const server = this.server();
    const travel = async (...path: Station[]): Promise<void> => {
      if (await this.wires.signal(path, deadline)) return;
      throw new NetError('peer-unreachable', `No link to ${to} could be made.`);
    };
    if (!server || !(await this.wires.signal([caller.station, server], deadline))) {
      throw new NetError('server-unreachable', 'The signalling server cannot be reached.');
    }
    const callee = this.listeners.get(to);
    const isAllowed = callee && this.maySignal(from, to);
    if (isAllowed) await travel(server, callee.station);
    const isAdmitted = isAllowed && callee.callee.admit(from, label);
    await (isAllowed ? travel(callee.station, server, caller.station) : travel(server, caller.station));
    if (!callee) throw new NetError('peer-not-found', `Nobody listens at ${to}.`);
    if (!isAdmitted) throw new NetError('peer-refused', `${to} refused the call.`);
    await travel(caller.station, callee.station, caller.station);
    if (this.listeners.get(to) !== callee || this.listeners.get(from) !== caller) {
      throw new NetError('peer-unreachable', `The call to ${to} was cut short.`);
    }
    const [near, far] = this.wires.connect(caller.station, callee.station, true);
    // The far end opens only once the near one is in its caller's hands, so that nothing arrives unheard.
    this.clock.after(0, () => callee.callee.accept(far, from, label));
    return near;
  }
}
