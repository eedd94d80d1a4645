import type { Clock } from '../../core/clock.js';
import { findMember, successors, type LobbyState } from '../../protocol/lobby-state.js';
import type { Link } from '../../protocol/transport.js';

const RETRY_MS = 2000;
/** Lets the news of a member's arrival reach the heir before its call does. */
const SETTLE_MS = 300;

/** Idle links from each member to the next host, so that a change of host waits for no handshake. */
export class Standby {
  private heir: string | undefined;
  private link: Link | undefined;
  private dialAt = 0;
  private state: LobbyState | null = null;
  /** By the caller's address. */
  private readonly callers = new Map<string, Link>();

  constructor(
    private readonly self: string,
    private readonly clock: Clock,
    private readonly dial: (address: string) => Promise<Link>,
  ) {}

  /** `host` is the page that this one follows. Without a state, every link is closed. */
  follow(state: LobbyState | null, host: string | null): void {
    this.state = state;
    for (const [address, link] of this.callers) {
      if (!this.isMember(address) && this.callers.delete(address)) link.close();
    }
    // During a change of host the link is about to be needed.
    if (state && findMember(state, state.ownerId)?.address !== host) return;
    const heir = state?.topology.endsWith('transition') ? successors(state)[0]?.address : undefined;
    if (heir !== this.heir) {
      this.take(this.heir)?.close();
      this.heir = heir;
      this.dialAt = this.clock.now() + SETTLE_MS;
    }
    if (heir && heir !== this.self && !this.link && this.clock.now() >= this.dialAt) void this.call(heir);
  }

  /** Hands over the link to this address, if there is one. Any message on it wakes the other end. */
  take(address: string | undefined): Link | undefined {
    const { link } = this;
    if (address !== this.heir) return undefined;
    if (link) link.onclose = undefined;
    this.link = this.heir = undefined;
    return link;
  }

  /** Keeps a member's link until it is woken. */
  hold(link: Link, from: string, onWake: () => void): void {
    if (!this.isMember(from)) return link.close();
    this.callers.get(from)?.close();
    this.callers.set(from, link);
    link.onclose = () => this.callers.delete(from);
    link.onmessage = () => {
      link.onmessage = link.onclose = undefined;
      this.callers.delete(from);
      onWake();
    };
  }

  private isMember(address: string): boolean {
    return !!this.state?.members.some((member) => member.address === address);
  }

  private async call(heir: string): Promise<void> {
    this.dialAt = Infinity;
    const link = await this.dial(heir).catch(() => undefined);
    if (this.heir !== heir || this.link) return link?.close();
    this.link = link;
    this.dialAt = this.clock.now() + (link ? RETRY_MS : 5 * RETRY_MS);
    if (link) link.onclose = () => (this.link = undefined);
  }
}
