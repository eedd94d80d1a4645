import { delay, type Clock } from '../../core/clock.js';
import type { NetError } from '../../core/errors.js';
import { lobbyIdOf } from '../../protocol/ids.js';
import type { Switchboard } from '../../protocol/transport.js';

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 2000;

/** Where a code leads. A signalling service may keep a crashed host's address for a while, so there are spares. */
export const addressesOf = (code: string): string[] => ['', '-1', '-2'].map((suffix) => lobbyIdOf(code) + suffix);

/** Keeps a page reachable under a lobby's code, at the best address that is free, until released. */
export class CodeClaim {
  private released = false;

  constructor(
    private readonly code: string,
    private readonly clock: Clock,
    private readonly listen: (address: string) => Promise<Switchboard>,
    /** The switchboard at the code's first address, if the page has it already. */
    private held?: Switchboard,
  ) {
    if (!held) void this.claim();
  }

  release(): void {
    this.released = true;
    this.held?.close();
  }

  private async claim(): Promise<void> {
    let wanted = addressesOf(this.code);
    for (let waitMs = FIRST_RETRY_MS; !this.released; waitMs = Math.min(2 * waitMs, LAST_RETRY_MS)) {
      for (const [index, address] of wanted.entries()) {
        try {
          const switchboard = await this.listen(address);
          if (this.released) return switchboard.close();
          this.held?.close();
          this.held = switchboard;
          wanted = wanted.slice(0, Math.min(index, 1));
          break;
        } catch (error) {
          if ((error as NetError).code !== 'address-taken' || this.released) break;
        }
      }
      if (wanted.length === 0) return;
      await delay(this.clock, waitMs);
    }
  }
}
