import type { CreateOptions } from '../../client/lobbies.js';
import type { Lobby } from '../../client/lobby.js';
import { createNet, type Net } from '../../client/net.js';
import type { NetOptions } from '../../client/options.js';
import { delay, type Clock } from '../../core/clock.js';
import type { NetError } from '../../core/errors.js';
import { randomId, secureRandom } from '../../core/random.js';
import { createMemoryStorage } from '../../core/storage.js';
import { createSystemClock } from '../../core/system-clock.js';
import { sameValue } from '../../core/values.js';
import type { Packet } from '../../p2p/inbox.js';
import type { Link, Transport } from '../../protocol/transport.js';

export interface Player {
  readonly net: Net;
  readonly id: string;
  /** Ends every link that this player has opened, as a change of network would. */
  sever(): void;
}

export interface Seated extends Player {
  readonly lobby: Lobby;
  readonly packets: Packet[];
}

/** By the number of players. */
type Company = [never, [Seated], [Seated, Seated], [Seated, Seated, Seated]];

const PATIENCE_MS = 30_000;

export function expectSame(actual: unknown, expected: unknown, what: string): void {
  if (sameValue(actual, expected)) return;
  const show = (value: unknown): string => String(JSON.stringify(value)).slice(0, 300);
  throw new Error(`Wrong ${what}: expected ${show(expected)}, got ${show(actual)}.`);
}

export async function expectCode(action: () => unknown, code: string): Promise<void> {
  const attempt = new Promise((resolve) => resolve(action()));
  expectSame(
    await attempt.then(
      () => 'no error',
      (error: NetError) => error.code ?? error.message,
    ),
    code,
    'error',
  );
}

/** The players of one conformance test. */
export class Trial {
  hasServer = false;
  private readonly game = `conformance-${randomId(secureRandom, 8)}`;
  private readonly nets: Net[] = [];
  private readonly errors: NetError[] = [];
  private clock: Clock = createSystemClock();

  constructor(private readonly createTransport: () => Transport) {}

  player(options: NetOptions = {}): Player {
    const base = this.createTransport();
    const links = new Set<Link>();
    const track = async (opening: Promise<Link>): Promise<Link> => {
      links.add(await opening);
      return opening;
    };
    const transport: Transport = {
      ...base,
      open(context) {
        const session = base.open(context);
        return {
          connect: (hub, rejoin) => track(session.connect(hub, rejoin)),
          close: () => session.close(),
          openSwitchboard:
            session.openSwitchboard &&
            ((callee, access) => {
              const switchboard = session.openSwitchboard!(callee, access);
              return { dial: (...args) => track(switchboard.dial(...args)), close: () => switchboard.close() };
            }),
        };
      },
    };
    this.hasServer = base.hasServer;
    this.clock = base.environment?.clock ?? this.clock;
    const net = createNet({ transport, game: this.game, storage: createMemoryStorage(), ...options });
    net.on('error', (error) => this.errors.push(error));
    this.nets.push(net);
    const sever = (): void => {
      for (const link of [...links]) {
        const { onclose } = link;
        links.delete(link);
        link.onmessage = undefined;
        link.close();
        onclose?.();
      }
    };
    return { net, id: net.id, sever };
  }

  /** A lobby in which all have heard of all. The first player owns it. */
  async gather<Count extends 1 | 2 | 3>(count: Count, options?: CreateOptions): Promise<Company[Count]> {
    const seated: Seated[] = [];
    while (seated.length < count) {
      const player = this.player({ name: `Player ${seated.length + 1}` });
      const { lobbies } = player.net;
      const lobby = await (seated[0] ? lobbies.join(seated[0].lobby.code) : lobbies.create(options));
      const packets: Packet[] = [];
      lobby.p2p.on('packet', (packet) => packets.push(packet));
      seated.push({ ...player, lobby, packets });
    }
    await this.until(() => seated.every(({ lobby }) => lobby.members.length === count), 'all to hear of all');
    return seated as Company[Count];
  }

  /** Runs frames until the condition holds. */
  async until(condition: () => unknown, what: string): Promise<void> {
    const deadline = this.clock.now() + PATIENCE_MS;
    while (!(await condition())) {
      if (this.clock.now() > deadline) throw new Error(`Timed out waiting for ${what}.`);
      await delay(this.clock, 15);
      for (const net of this.nets) net.update();
    }
  }

  async run(test: (trial: Trial) => Promise<void>): Promise<void> {
    try {
      await test(this);
      if (this.errors[0]) throw this.errors[0];
    } finally {
      for (const net of this.nets.reverse()) await net.close();
    }
  }
}

export type Tests = Record<string, (trial: Trial) => Promise<void>>;
