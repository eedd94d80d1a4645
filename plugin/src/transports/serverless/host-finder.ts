import type { Cancel, Clock } from '../../core/clock.js';
import { NetError } from '../../core/errors.js';
import { UNREACHABLE_MS } from '../../protocol/limits.js';
import { findMember, outlivesOwner, successors, type LobbyState } from '../../protocol/lobby-state.js';
import type { Link, Rejoin, Switchboard, TransportContext } from '../../protocol/transport.js';
import { CodeClaim, addressesOf } from './code-claim.js';
import { FirstToAnswer } from './first-to-answer.js';
import { awaitGreeting, sendGreeting, type Greeting } from './greeting.js';
import { guardHubLink } from './hub-links.js';
import { PageHub } from './page-hub.js';
import { Standby } from './standby.js';

export interface Phone {
  readonly context: TransportContext;
  dial(address: string, label: string): Promise<Link>;
  listen(address: string): Promise<Switchboard>;
}

interface Answer extends Greeting {
  readonly link: Link;
  close(): void;
}

/** A call for a hub is labelled `hub`, the lobby's code, and `STANDBY` or the host that the caller has lost. */
export const HUB_LABEL = /^hub:([\dA-Z]{8}):([a-z\d-]{0,64})$/;

const STANDBY = 'standby';
const MAX_REFERRALS = 3;
/** How long a caller is kept waiting while this page may itself become the host. */
const HOLD_MS = 2500;
const MAX_HELD_CALLS = 512;
const SUCCESSOR_PATIENCE_MS = 4000;
const NEXT_BATCH_MS = 1000;
const SPARE_DELAY_MS = 1000;
const SPARE_RETRY_MS = 2000;
const HANDOVER_MS = 400;
const SEARCH_PATIENCE_MS = 13_000;

/** Finds the page that hosts one lobby, or becomes it, and tells callers what it knows. */
export class HostFinder {
  private hub: PageHub | undefined;
  /** The host to which this page has a link, or to which it has handed over. */
  private known: string | null = null;
  private lost = '';
  private busy = 0;
  private handedOverAt = -Infinity;
  private readonly held = new Map<Link, { lost: string; cancel: Cancel }>();
  /** By slot: when this page first saw each member who is not online that way. */
  private absentSince = new Map<number, number>();
  private readonly clock: Clock;
  private readonly standby: Standby;

  constructor(
    private readonly code: string,
    private readonly phone: Phone,
  ) {
    this.clock = phone.context.runtime.clock;
    this.standby = new Standby(phone.context.address, this.clock, (heir) => phone.dial(heir, `hub:${code}:${STANDBY}`));
  }

  /** True if there is nothing left to remember. */
  get idle(): boolean {
    return (
      !this.hub && this.busy === 0 && this.held.size === 0 && this.clock.now() - this.handedOverAt > UNREACHABLE_MS
    );
  }

  async connect(mayHost: boolean, rejoin: Rejoin | undefined): Promise<Link> {
    if (this.hub) return this.hub.connectLocally();
    this.busy++;
    const calls = new FirstToAnswer<Answer>(this.clock);
    try {
      const found = rejoin ? await this.elect(calls, rejoin) : await this.search(calls, mayHost);
      return found instanceof PageHub ? found.connectLocally() : this.follow(found);
    } finally {
      calls.finish();
      this.busy--;
    }
  }

  standBy(state: LobbyState | null): void {
    const absent = state?.members.filter(({ attendance }) => attendance !== 'online') ?? [];
    this.absentSince = new Map(absent.map(({ slot }) => [slot, this.absentSince.get(slot) ?? this.clock.now()]));
    this.standby.follow(state, this.hub ? this.phone.context.address : this.known);
  }

  accept(link: Link, from: string, lost: string): void {
    if (lost === STANDBY) this.standby.hold(link, from, () => this.answer(link, this.lost));
    else this.answer(link, lost);
  }

  private answer(link: Link, lost: string): void {
    const { address } = this.phone.context;
    const rank = this.hub?.rank;
    if (rank) {
      sendGreeting(link, { host: address, rank });
      return this.hub!.accept(link);
    }
    const refer = (): void => {
      this.held.delete(link);
      sendGreeting(link, { host: this.known });
      link.close();
    };
    if ((this.known && this.known !== lost) || this.idle || this.held.size >= MAX_HELD_CALLS) return refer();
    this.held.set(link, { lost, cancel: this.clock.after(HOLD_MS, refer) });
  }

  close(): void {
    this.hub?.stop(null);
    this.standBy(null);
    for (const [link, { cancel }] of this.held) {
      cancel();
      link.close();
    }
    this.held.clear();
  }

  /** For a newcomer: the host behind the code. */
  private async search(calls: FirstToAnswer<Answer>, mayHost: boolean): Promise<Answer | PageHub> {
    const [first, ...spares] = addressesOf(this.code) as [string, ...string[]];
    const held = mayHost && (await this.claimIfUnused(first, spares));
    if (held) return this.host(held);
    const call = (...addresses: string[]): Promise<unknown> =>
      Promise.all(addresses.map((address) => calls.add(this.reach(address))));
    let ringing = true;
    let sparesEnded: Promise<unknown> | undefined;
    const firstEnded = call(first).then(() => (ringing = false));
    let answer = await calls.wait(SPARE_DELAY_MS, firstEnded);
    // An address that only rings may be a crashed host's, whose successor is about to claim a spare.
    while (!answer && ringing) {
      const ended = call(...spares);
      sparesEnded ??= ended;
      answer = await calls.wait(SPARE_RETRY_MS, firstEnded);
    }
    // A quick refusal may have fallen between two hosts.
    answer ??= sparesEnded ? undefined : await calls.wait(HANDOVER_MS);
    answer ??= await calls.wait(SEARCH_PATIENCE_MS, sparesEnded ?? call(first, ...spares));
    if (answer) return answer;
    const fault = calls.errors.find((error) => (error as NetError).code !== 'peer-not-found') as NetError | undefined;
    if (mayHost && (!fault || fault.code.startsWith('peer-'))) return this.host();
    throw (
      fault ??
      new NetError('lobby-not-found', 'No lobby has this code. Check the code, and that its host is still there.')
    );
  }

  /** A host at a spare address may not have noticed yet that the first is free, so the spares must be free too. */
  private async claimIfUnused(first: string, spares: string[]): Promise<Switchboard | undefined> {
    const claim = (address: string): Promise<Switchboard | undefined> =>
      this.phone.listen(address).catch((error: NetError) => {
        if (error.code !== 'address-taken') throw error;
        return undefined;
      });
    const held = await claim(first);
    if (!held) return undefined;
    const probes = await Promise.all(spares.map((spare) => claim(spare).catch(() => null)));
    for (const probe of probes) probe?.close();
    if (!probes.includes(undefined)) return held;
    held.close();
    return undefined;
  }

  /** For a member: the owner while it may be there, and then the first successor who answers, or this page. */
  private async elect(calls: FirstToAnswer<Answer>, rejoin: Rejoin): Promise<Answer | PageHub> {
    const { address } = this.phone.context;
    const ownerOf = (): string | undefined => findMember(rejoin.state(), rejoin.state().ownerId)?.address;
    const heir = this.clock.now() - this.handedOverAt < UNREACHABLE_MS && this.known;
    const first = heir || ownerOf();
    let answer: Answer | undefined;
    if (first && first !== address) {
      const ended = this.callMember(calls, first);
      const isFinal = heir || !outlivesOwner(rejoin.state().topology);
      answer = await calls.wait(isFinal ? SEARCH_PATIENCE_MS : UNREACHABLE_MS - rejoin.silentMs(), ended);
    }
    if (answer) return answer;
    const mayReplace = (): boolean => outlivesOwner(rejoin.state().topology) && rejoin.silentMs() >= UNREACHABLE_MS;
    const line = successors(rejoin.state()).map((member) => member.address);
    const ahead =
      ownerOf() === address ? [] : line.slice(0, line.includes(address) ? line.indexOf(address) : undefined);
    // A successor who still hears a host says so, and must not be overruled from here.
    let hostLives = false;
    const ended: Promise<unknown>[] = [];
    // In growing batches: the first nearly always answers, but a partition may have taken many.
    for (let batch = 1; ahead.length > 0 && mayReplace(); batch *= 4) {
      for (const next of ahead.splice(0, batch)) ended.push(this.callMember(calls, next, () => (hostLives = true)));
      answer = await calls.wait(ahead.length > 0 ? NEXT_BATCH_MS : SUCCESSOR_PATIENCE_MS, Promise.all(ended));
      if (answer) return answer;
    }
    if (ownerOf() !== address && (hostLives || !mayReplace())) throw hostUnreachable();
    const hub = this.host();
    hub.restore(rejoin.state(), rejoin.silentMs(), this.absentSince);
    this.answerHeld();
    return hub;
  }

  /** A standby link may have died unseen, so a new call races it. */
  private callMember(calls: FirstToAnswer<Answer>, address: string, onReferral?: () => void): Promise<unknown> {
    const warm = this.standby.take(address);
    warm?.send(Uint8Array.of(0), true);
    const links = warm ? [warm, undefined] : [undefined];
    return Promise.all(links.map((link) => calls.add(this.reach(address, this.lost, onReferral, link))));
  }

  /** Calls an address, and whoever it refers to, until a page says that it hosts the lobby. */
  private async reach(address: string, lost = this.lost, onReferral?: () => void, warm?: Link): Promise<Answer> {
    for (let referrals = 0; ; referrals++) {
      const link =
        (referrals === 0 && warm) ||
        (await this.phone.dial(address, `hub:${this.code}:${lost}`).catch((error: unknown) => {
          throw referrals > 0 ? hostUnreachable() : error;
        }));
      const greeting = await awaitGreeting(link, this.clock);
      if (greeting.rank) return { ...greeting, link, close: () => link.close() };
      link.close();
      if (!greeting.host || greeting.host === this.phone.context.address) {
        throw new NetError('peer-not-found', 'The page that was called knows no host.');
      }
      onReferral?.();
      if (referrals === MAX_REFERRALS) throw hostUnreachable();
      address = greeting.host;
    }
  }

  private follow({ link, host }: Answer): Link {
    this.known = host;
    this.lost = host ?? '';
    this.handedOverAt = -Infinity;
    this.busy++;
    let open = true;
    this.answerHeld();
    return guardHubLink(link, this.code, this.phone.context.runtime, () => {
      if (open && --this.busy === 0) this.known = null;
      open = false;
    });
  }

  private host(switchboard?: Switchboard): PageHub {
    const claim = new CodeClaim(this.code, this.clock, (address) => this.phone.listen(address), switchboard);
    this.known = null;
    this.lost = '';
    return (this.hub = new PageHub(this.code, this.phone.context, claim, {
      enquire: async (address) => {
        const answer = await this.reach(address, '');
        answer.close();
        return answer;
      },
      stopped: (next) => {
        this.hub = undefined;
        this.known = next;
        this.lost = this.phone.context.address;
        if (next) this.handedOverAt = this.clock.now();
      },
    }));
  }

  private answerHeld(): void {
    for (const [link, { lost, cancel }] of [...this.held]) {
      cancel();
      this.held.delete(link);
      this.answer(link, lost === this.known ? '' : lost);
    }
  }
}

const hostUnreachable = (): NetError =>
  new NetError('host-unreachable', "The lobby's host cannot be reached now. Try again shortly.");
