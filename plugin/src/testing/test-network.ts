import { NetError, requireArgument } from '../core/errors.js';
import { createConsoleLog } from '../core/runtime.js';
import { createMemoryStorage, type DeviceStorage } from '../core/storage.js';
import { Hub } from '../hub/hub.js';
import { parseDefinitions } from '../hub/records/definitions.js';
import { createMemoryRecords } from '../hub/records/memory-records.js';
import { installServices, type VerifyTicket } from '../hub/services.js';
import type { Definitions } from '../protocol/records/definitions.js';
import type { Link, Transport } from '../protocol/transport.js';
import { serverless } from '../transports/serverless/index.js';
import { createLinkModel, type LinkFunction, type LinkProfile } from './link-model.js';
import { seededRandom } from './seeded-random.js';
import { TestPage } from './test-page.js';
import { TestSignalling } from './test-signalling.js';
import { VirtualClock } from './virtual-clock.js';
import { SERVER, Wires, type Station } from './wires.js';

export interface TestNetworkOptions {
  /** The same seed gives the same run. 1 by default. */
  seed?: number;
  link?: LinkProfile | LinkFunction;
  /** The transport to behave like. `hybrid` by default. */
  like?: 'hybrid' | 'colyseus' | 'peerjs';
  /** As the server takes them. */
  definitions?: Definitions;
  signIn?: VerifyTicket;
  serverKey?: string;
  seatSeconds?: number;
}

const CONNECT_TIMEOUT_MS = 10_000;
const REALM = 'test-network';

/** A server, devices and the links between them, on a virtual clock. All else is the real code. */
export class TestNetwork {
  /** @internal */
  readonly clock = new VirtualClock();
  /** @internal */
  hub: Hub | null = null;
  private server: Station | null = null;
  private readonly seed: number;
  private readonly wires: Wires;
  private readonly signalling: TestSignalling;
  private readonly records = createMemoryRecords();
  private readonly pages = new WeakMap<Transport, TestPage>();
  private streams = 0;

  /** @internal */
  constructor(private readonly options: TestNetworkOptions) {
    const { seed = 1, link = {}, like = 'hybrid' } = options;
    requireArgument(['hybrid', 'colyseus', 'peerjs'].includes(like), "like is 'hybrid', 'colyseus' or 'peerjs'.");
    this.seed = seed;
    this.wires = new Wires(this.clock, createLinkModel(link, seed));
    const maySignal = (from: string, to: string): boolean => this.hub?.maySignal(from, to) ?? true;
    this.signalling = new TestSignalling(this.clock, this.wires, () => this.server, maySignal);
    this.startServer();
  }

  /** Milliseconds since the network was made. */
  get now(): number {
    return this.clock.now();
  }

  /** Lets this much time pass. */
  advance(ms: number): Promise<void> {
    return this.clock.advance(ms);
  }

  /** Lets time pass until the promise settles, and settles as it does. */
  run<Result>(promise: PromiseLike<Result> | Result): Promise<Result> {
    return this.clock.run(promise);
  }

  /** For `createNet`: a new player on a new device. */
  transport(): Transport {
    return this.openPage(createMemoryStorage(), new Map());
  }

  /** Another tab of the same browser: a new member who is the same player. */
  newTab(transport: Transport): Transport {
    return this.openPage(this.pageOf(transport).storage, new Map());
  }

  /** Unloads the page, and returns the transport for the tab's next load. Its old `Net` stands still from then on. */
  reload(transport: Transport): Transport {
    const page = this.pageOf(transport);
    page.unload();
    return this.openPage(page.storage, page.tabStorage);
  }

  /** Unloads the page, which gets to say goodbye. */
  closeTab(transport: Transport): void {
    this.pageOf(transport).unload();
  }

  /** Ends the page without a word. */
  crash(transport: Transport): void {
    this.pageOf(transport).crash();
  }

  /** Loses all traffic of a member id or `'server'`, or only that between two of them. */
  disconnect(id: string, from?: string): void {
    for (const cut of cutsOf(id, from)) this.wires.cuts.add(cut);
  }

  /** Undoes the `disconnect` with the same arguments. */
  reconnect(id: string, from?: string): void {
    for (const cut of cutsOf(id, from)) this.wires.cuts.delete(cut);
  }

  /** Changes the conditions from now on. */
  setLink(link: LinkProfile | LinkFunction): void {
    this.wires.model = createLinkModel(link, this.seed + ++this.streams);
  }

  /** Ends the server's process. It keeps its players' records, and nothing else. */
  stopServer(): void {
    this.hub?.close();
    this.hub = this.server = null;
  }

  startServer(): void {
    if (this.server) return;
    this.server = { id: SERVER, dead: false, links: new Set() };
    const { like, definitions, signIn, serverKey, seatSeconds } = this.options;
    if (like === 'peerjs') return;
    const log = createConsoleLog(() => 'warn');
    const report = (error: NetError): void => log('error', (error.cause as Error | undefined)?.stack ?? error.message);
    const runtime = { clock: this.clock, random: seededRandom(this.seed, `hub ${++this.streams}`), log, report };
    this.hub = new Hub({ runtime, secret: REALM, serverKey, seatMs: seatSeconds && seatSeconds * 1000 });
    installServices(this.hub, {
      records: this.records,
      definitions: definitions && parseDefinitions(definitions),
      signIn,
    });
  }

  private pageOf(transport: Transport): TestPage {
    const page = this.pages.get(transport);
    requireArgument(page, "Pass a transport that came from this network's transport().");
    return page;
  }

  private openPage(storage: DeviceStorage, tabStorage: Map<string, string>): Transport {
    const random = seededRandom(this.seed, `page ${++this.streams}`);
    const page = new TestPage(this.clock, random, storage, tabStorage, (station) => this.signalling.forget(station));
    const base = this.options.like === 'peerjs' ? this.withoutServer(page) : this.withServer(page);
    const transport = { ...base, environment: page.environment };
    this.pages.set(transport, page);
    return transport;
  }

  private withServer(page: TestPage): Transport {
    return {
      name: REALM,
      realm: REALM,
      hasServer: true,
      open: ({ address }) => {
        const station = page.stationFor(address);
        return {
          connect: () => this.connect(station),
          openSwitchboard:
            this.options.like === 'colyseus' ? undefined : (callee) => this.signalling.listen(address, station, callee),
          close() {},
        };
      },
    };
  }

  private withoutServer(page: TestPage): Transport {
    return serverless({
      name: REALM,
      realm: REALM,
      listen: async (address, callee, context) => {
        const station = page.stationFor(context.address);
        await this.reachServer(station);
        return this.signalling.listen(address, station, callee);
      },
    });
  }

  private async reachServer(station: Station): Promise<Station> {
    const { server } = this;
    const reached = server && (await this.wires.signal([station, server, station], this.now + CONNECT_TIMEOUT_MS));
    if (station.unloaded) return new Promise(() => {});
    if (reached && server === this.server) return server;
    throw new NetError('server-unreachable', "The test network's server cannot be reached.");
  }

  private async connect(station: Station): Promise<Link> {
    const [near, far] = this.wires.connect(station, await this.reachServer(station), false);
    this.hub!.accept(far);
    return near;
  }
}

const cutsOf = (id: string, from?: string): string[] =>
  from === undefined ? [id] : [`${id} ${from}`, `${from} ${id}`];

/** Makes a simulated network for tests. Time stands still until `advance` or `run` moves it. */
export function createTestNetwork(options: TestNetworkOptions = {}): TestNetwork {
  return new TestNetwork(options);
}
