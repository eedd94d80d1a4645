import { delay, type Clock } from '../../core/clock.js';
import type { NetError } from '../../core/errors.js';
import { lobbyIdOf } from '../../protocol/ids.js';
import type { Switchboard } from '../../protocol/transport.js';

export interface HeldAddress {
  readonly address: string;
  readonly switchboard: Switchboard;
}

type Listen = (address: string) => Promise<Switchboard>;

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 2000;

/** Where a code leads. A signalling service may keep a crashed host's address for a while, so there are spares. */
export const addressesOf = (code: string): string[] => ['', '-1', '-2'].map((suffix) => lobbyIdOf(code) + suffix);

/** Claims the first address if all are free: a host at a spare may not have noticed yet that a better one is. */
export async function claimIfUnused([address, ...spares]: string[], listen: Listen): Promise<HeldAddress | undefined> {
  const claim = (wanted: string): Promise<Switchboard | undefined> =>
    listen(wanted).catch((error: NetError) => {
      if (error.code !== 'address-taken') throw error;
      return undefined;
    });
  const switchboard = address && (await claim(address));
  if (!switchboard) return undefined;
  const probes = await Promise.all(spares.map((spare) => claim(spare).catch(() => null)));
  for (const probe of probes) probe?.close();
  if (!probes.includes(undefined)) return { address, switchboard };
  switchboard.close();
  return undefined;
}

/** Keeps a page reachable under a lobby's code, at the best address that is free, until released. */
export class CodeClaim {
  private released = false;

  constructor(
    private readonly code: string,
    private readonly clock: Clock,
    private readonly listen: Listen,
    private held?: HeldAddress,
  ) {
    void this.claim();
  }

  release(): void {
    this.released = true;
    this.held?.switchboard.close();
  }

  private async claim(): Promise<void> {
    const addresses = addressesOf(this.code);
    for (let waitMs = FIRST_RETRY_MS; !this.released; waitMs = Math.min(2 * waitMs, LAST_RETRY_MS)) {
      // One spare is as good as another.
      for (const address of this.held ? addresses.slice(0, 1) : addresses) {
        if (address === this.held?.address) return;
        try {
          const switchboard = await this.listen(address);
          if (this.released) return switchboard.close();
          this.held?.switchboard.close();
          this.held = { address, switchboard };
          if (address === addresses[0]) return;
          break;
        } catch (error) {
          if ((error as NetError).code !== 'address-taken' || this.released) break;
        }
      }
      await delay(this.clock, waitMs);
    }
  }
}
