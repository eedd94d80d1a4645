import type { RedisDriver } from '@colyseus/redis-driver';
import type { RedisPresence } from '@colyseus/redis-presence';
import { setTimeout as pause } from 'node:timers/promises';
import { NetError } from '../core/errors.js';
import type { Bus, BusMessage } from '../hub/cluster.js';
import { Signer } from '../hub/signer.js';
import type { ServerLog } from './log.js';

type Connection = RedisPresence['pub'];

interface Envelope {
  /** The same for all who hold the same secret. */
  key: string;
  /** Differs for each run of a process. */
  run: string;
  message: BusMessage;
}

const CONNECT_MS = 5000;
const WATCH_MS = 500;
/** A hub beats every second, and hears its own beats come back. */
const SILENT_MS = 3000;
const COMPLAINT_INTERVAL_MS = 60_000;

const load = async () => ({
  ...(await import('@colyseus/redis-presence')),
  ...(await import('@colyseus/redis-driver')),
});
let loading: ReturnType<typeof load> | undefined;

function connectionOptions(address: string) {
  const { protocol, hostname, port, username, password, pathname } = new URL(address);
  const host = hostname.replace(/^\[|]$/g, '');
  return {
    host,
    port: Number(port || 6379),
    username: decodeURIComponent(username) || undefined,
    password: decodeURIComponent(password) || undefined,
    db: Number(pathname.slice(1)) || 0,
    tls:
      protocol === 'rediss:'
        ? { servername: /[a-z]/i.test(host) && !host.includes(':') ? host : undefined }
        : undefined,
    // Nothing is queued through an outage: processes catch up from each other afterwards.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    autoResubscribe: false,
    commandTimeout: SILENT_MS,
    connectTimeout: SILENT_MS,
    disconnectTimeout: 100,
    retryStrategy: (attempts: number) => Math.min(attempts * 100, 1000),
  };
}

/** A hub's bus over Colyseus's Redis presence, and Colyseus's Redis driver on the same connection. */
export class RedisBus implements Bus {
  onmessage?: (message: BusMessage) => void;
  private readonly connections: Connection[];
  private readonly run = crypto.randomUUID();
  private address = '';
  private heardAt = performance.now();
  private resetAt = 0;
  private complainedAt = -Infinity;
  private wasHealthy = true;
  private lastError = 'no answer';
  private watchdog: NodeJS.Timeout | undefined;

  static async open(url: string, secret: string, log: ServerLog): Promise<RedisBus> {
    const { RedisPresence, RedisDriver } = await (loading ??= load());
    const options = connectionOptions(url);
    const presence = new RedisPresence(options);
    const key = new Signer(secret).digest('cluster').slice(0, 16);
    // Channels are common to all of a Redis server's databases.
    const bus = new RedisBus(presence, new RedisDriver(presence['pub']), `scenelink:${options.db}`, key, log);
    for (let waited = 0; !bus.connected && waited < CONNECT_MS; waited += 20) await pause(20);
    if (bus.connected) return bus;
    await bus.close();
    const place = `${options.host}:${options.port}`;
    throw new NetError('service-unavailable', `Cannot use Redis at ${place} (${bus.lastError}). Check "redis".`);
  }

  private constructor(
    private readonly presence: RedisPresence,
    readonly driver: RedisDriver,
    private readonly channel: string,
    private readonly key: string,
    private readonly log: ServerLog,
  ) {
    this.connections = [presence['pub'], presence['sub']];
    for (const connection of this.connections) {
      // The presence would print every failed attempt to the console.
      connection.removeAllListeners('error').on('error', (error: Error) => (this.lastError = error.message));
    }
  }

  get healthy(): boolean {
    return this.connected && performance.now() - this.heardAt < SILENT_MS;
  }

  async listen(address: string): Promise<void> {
    this.address = address;
    this.heardAt = performance.now();
    this.watchdog = setInterval(() => this.watch(), WATCH_MS);
    const channels = [this.channel, `${this.channel}:${address}`];
    await Promise.all(channels.map((name) => this.presence.subscribe(name, (data: Envelope) => this.receive(data))));
  }

  publish(message: BusMessage): void {
    const channel = message.to === undefined ? this.channel : `${this.channel}:${message.to}`;
    const envelope: Envelope = { key: this.key, run: this.run, message };
    this.presence.publish(channel, envelope).catch((error: Error) => (this.lastError = error.message));
  }

  async close(): Promise<void> {
    clearInterval(this.watchdog);
    // An answer means that the hub's farewell has gone out before it.
    if (this.healthy) await this.connections[0]!.ping().catch(() => {});
    for (const connection of this.connections) connection.disconnect();
  }

  private get connected(): boolean {
    return this.connections.every(({ status }) => status === 'ready');
  }

  private receive(envelope: Envelope | null): void {
    if (typeof envelope?.message?.from !== 'string') return;
    const { key, run, message } = envelope;
    if (run === this.run) this.heardAt = performance.now();
    else if (key !== this.key) {
      this.complain(`${message.from} is ignored, as it has another secret. Give all the same "database" or "secret".`);
    } else if (message.from === this.address) {
      this.complain(`Another process also calls itself ${message.from}. Give each its own "publicUrl".`);
    } else this.onmessage?.(message);
  }

  private complain(message: string): void {
    if (performance.now() - this.complainedAt < COMPLAINT_INTERVAL_MS) return;
    this.complainedAt = performance.now();
    this.log('error', message);
  }

  private watch(): void {
    const { healthy } = this;
    if (healthy !== this.wasHealthy) {
      if (healthy) this.log('warn', 'Redis is back.');
      else this.log('error', 'Redis is out of reach. Running lobbies go on.', { cause: this.lastError });
      this.wasHealthy = healthy;
    }
    // A connection that went silent without closing would be waited on for minutes.
    const now = performance.now();
    if (now - Math.max(this.heardAt, this.resetAt) < 2 * SILENT_MS) return;
    this.resetAt = now;
    for (const connection of this.connections) if (connection.status !== 'reconnecting') connection.disconnect(true);
  }
}
