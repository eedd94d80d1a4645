import type { Lobby } from '../client/lobby.js';
import type { Connection } from '../p2p/connections.js';
import { html } from './dom.js';
import { Plot } from './plot.js';

/** Traffic is averaged over this many samples, since snapshots do not divide evenly among them. */
const TRAFFIC_SAMPLES = 4;

const worst = (values: number[]): number[] => (values.length > 0 ? [Math.max(...values)] : []);
/** A time of 0 has not been measured yet. */
const longest = (times: number[] = []): number[] => worst(times.filter((ms) => ms > 0));

/** The four plots. Ping, loss and delay are those of the member who has it worst. */
export class Meters {
  private readonly plots = [
    new Plot('Ping', 'ms', 50),
    new Plot('Loss', '%', 10),
    new Plot('Out / in', 'kB/s', 1),
    new Plot('Smoothing', 'ms', 100),
  ];
  readonly element = html('div', { class: 'plots' }, ...this.plots.map(({ element }) => element));
  private previous = new Map<string, Connection>();
  private readonly totals: { time: number; sent: number; received: number }[] = [];

  sample(time: number, lobby: Lobby | undefined, connections: Connection[]): void {
    const connected = connections.filter(({ state }) => state === 'connected');
    const [ping, loss, traffic, smoothing] = this.plots;
    ping.add(longest(connected.map(({ pingMs }) => pingMs)));
    loss.add(worst(connected.map(({ loss }) => loss * 100)));
    const rates = this.measureTraffic(time, connections);
    traffic.add(lobby ? rates : []);
    smoothing.add(longest(lobby?.sync.stats.members.map(({ delayMs }) => delayMs)));
  }

  draw(): void {
    for (const plot of this.plots) plot.draw();
  }

  /** Sums each connection's growth, so that a member who leaves takes no bytes away. */
  private measureTraffic(time: number, connections: Connection[]): number[] {
    const total = { sent: 0, received: 0, ...this.totals.at(-1), time };
    for (const connection of connections) {
      const before = this.previous.get(connection.memberId) ?? connection;
      total.sent += Math.max(0, connection.bytesSent - before.bytesSent);
      total.received += Math.max(0, connection.bytesReceived - before.bytesReceived);
    }
    this.previous = new Map(connections.map((connection) => [connection.memberId, connection]));
    if (this.totals.push(total) > TRAFFIC_SAMPLES + 1) this.totals.shift();
    const [oldest] = this.totals;
    const ms = time - oldest.time || 1;
    return [(total.sent - oldest.sent) / ms, (total.received - oldest.received) / ms];
  }
}
