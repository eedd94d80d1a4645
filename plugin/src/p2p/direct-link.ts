import { NetError, describeError } from '../core/errors.js';
import type { Runtime } from '../core/runtime.js';
import type { Link } from '../protocol/transport.js';

/** With no pong for this long, the link is not used. */
const UNANSWERED_MS = 1250;
/** Longer than a transport needs to mend a link by itself. */
const ABANDON_MS = 25_000;
const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 30_000;

export interface DirectLinkHost {
  readonly runtime: Runtime;
  dial(): Promise<Link>;
  receive(datagram: Uint8Array): void;
  /** The link opened, closed, or began or ceased to answer. */
  changed(): void;
  dialFailed(error: unknown, failures: number): void;
}

/** The direct link to one member: dialled until it opens, and trusted only while it answers pings. */
export class DirectLink {
  link: Link | null = null;
  healthy = false;
  /** True once the transport has said that it cannot make such a link. */
  impossible = false;
  private heardAt = 0;
  private dialling: Promise<Link> | null = null;
  private retryAt = 0;
  private failures = 0;

  constructor(private readonly host: DirectLinkHost) {}

  dialIfDue(now: number): void {
    if (this.link || this.dialling || this.impossible || now < this.retryAt) return;
    const attempt = (this.dialling = this.host.dial());
    attempt.then(
      (link) => (this.dialling === attempt ? this.adopt(link) : link.close()),
      (error: unknown) => {
        if (this.dialling !== attempt) return;
        this.host.runtime.log('info', `No direct link yet: ${describeError(error)}`);
        this.impossible = error instanceof NetError && error.code === 'unsupported';
        this.retryLater();
        this.host.dialFailed(error, this.failures);
      },
    );
  }

  adopt(link: Link): void {
    this.close();
    this.link = link;
    this.heardAt = this.host.runtime.clock.now();
    link.onmessage = (datagram) => this.host.receive(datagram);
    link.onclose = () => this.lose();
    this.host.changed();
  }

  answered(now: number): void {
    this.heardAt = now;
    this.failures = 0;
    this.setHealthy(true);
  }

  tick(now: number, stalledMs: number): void {
    this.heardAt = Math.min(now, this.heardAt + stalledMs);
    if (now - this.heardAt >= ABANDON_MS && this.link) this.lose();
    else if (now - this.heardAt >= UNANSWERED_MS) this.setHealthy(false);
  }

  close(): void {
    if (this.link) this.link.onmessage = this.link.onclose = undefined;
    this.link?.close();
    this.link = this.dialling = null;
    this.healthy = false;
  }

  private lose(): void {
    this.retryLater();
    this.host.changed();
  }

  private retryLater(): void {
    this.close();
    this.retryAt = this.host.runtime.clock.now() + Math.min(FIRST_RETRY_MS * 2 ** this.failures++, LAST_RETRY_MS);
  }

  private setHealthy(healthy: boolean): void {
    if (this.healthy === healthy) return;
    this.healthy = healthy;
    this.host.changed();
  }
}
