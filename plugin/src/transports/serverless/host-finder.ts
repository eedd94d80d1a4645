import type { Cancel, Clock } from '../../core/clock.js';
import { UNREACHABLE_MS } from '../../protocol/limits.js';
import type { LobbyState } from '../../protocol/lobby-state.js';
import type { Link, Rejoin } from '../../protocol/transport.js';
import { CodeClaim, type HeldAddress } from './code-claim.js';
import { FirstToAnswer } from './first-to-answer.js';
import { sendGreeting } from './greeting.js';
import { STANDBY, hubLabel, reachHost, type Answer, type Phone } from './host-calls.js';
import { electHost } from './host-election.js';
import { searchForHost } from './host-search.js';
import { guardHubLink } from './hub-links.js';
import { PageHub } from './page-hub.js';
import { Standby } from './standby.js';

/** How long a caller is kept waiting while this page may itself become the host. */
const HOLD_MS = 2500;
const MAX_HELD_CALLS = 512;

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
  private readonly absentSince = new Map<number, number>();
  private readonly clock: Clock;
  private readonly standby: Standby;

  constructor(
    private readonly code: string,
    private readonly phone: Phone,
  ) {
    this.clock = phone.context.runtime.clock;
    this.standby = new Standby(phone.context.address, this.clock, (heir) => phone.dial(heir, hubLabel(code, STANDBY)));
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
      const { code, lost } = this;
      const found = await (rejoin
        ? this.elect(calls, rejoin)
        : searchForHost(this.phone, calls, { code, lost }, mayHost));
      if (found && 'link' in found) return this.follow(found);
      const hub = this.host(found);
      if (rejoin) {
        hub.restore(rejoin.state(), rejoin.silentMs(), this.absentSince);
        this.answerHeld();
      }
      return hub.connectLocally();
    } finally {
      calls.finish();
      this.busy--;
    }
  }

  standBy(state: LobbyState | null): void {
    const absent = state?.members.filter(({ attendance }) => attendance !== 'online').map(({ slot }) => slot) ?? [];
    for (const slot of this.absentSince.keys()) if (!absent.includes(slot)) this.absentSince.delete(slot);
    for (const slot of absent) if (!this.absentSince.has(slot)) this.absentSince.set(slot, this.clock.now());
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

  private elect(calls: FirstToAnswer<Answer>, rejoin: Rejoin): Promise<Answer | undefined> {
    const call = (address: string, onReferral?: () => void): Promise<unknown> => {
      const { code, lost } = this;
      const link = this.standby.take(address);
      link?.send(Uint8Array.of(0), true);
      // A standby link may have died unseen, so a new call races it.
      const attempts = link ? [link, undefined] : [undefined];
      return Promise.all(
        attempts.map((warm) => calls.add(reachHost(this.phone, address, { code, lost, warm, onReferral }))),
      );
    };
    const heir = this.clock.now() - this.handedOverAt < UNREACHABLE_MS ? this.known : null;
    return electHost({ address: this.phone.context.address, heir, call }, calls, rejoin);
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

  private host(held?: HeldAddress): PageHub {
    const claim = new CodeClaim(this.code, this.clock, (address) => this.phone.listen(address), held);
    this.known = null;
    this.lost = '';
    return (this.hub = new PageHub(this.code, this.phone.context, claim, {
      enquire: async (address) => {
        const answer = await reachHost(this.phone, address, { code: this.code, lost: '' });
        answer.close();
        return answer;
      },
      opened: () => this.answerHeld(),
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
