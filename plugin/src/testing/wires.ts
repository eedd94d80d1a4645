import type { Clock } from '../core/clock.js';
import { Fifo } from '../core/fifo.js';
import type { Link } from '../protocol/transport.js';
import type { LinkModel } from './link-model.js';

export const SERVER = 'server';

/** A machine on the simulated network: a page, or one run of the server. */
export interface Station {
  /** A member id, or `SERVER`. */
  readonly id: string;
  /** A dead station neither sends nor hears. */
  dead: boolean;
  /** An unloaded page's last words may still be on their way, but it opens nothing new. */
  unloaded?: boolean;
  readonly links: Set<Link>;
}

interface Segment {
  /** `null` ends the lane. */
  readonly bytes: Uint8Array | null;
  arrived: boolean;
}

/** Stands for a handshake or a goodbye. */
const CONTROL = Uint8Array.of(0);
const LOSS_DETECTION_MS = 50;
const LONGEST_RETRY_MS = 1000;
/** How long a closed end goes on trying to deliver what it has sent. */
const LINGER_MS = 10_000;

/** Carries packets between stations as the link model says, with lanes that behave like TCP's or SCTP's. */
export class Wires {
  /** Stations that are cut off, and pairs as `a b`. */
  readonly cuts = new Set<string>();

  constructor(
    private readonly clock: Clock,
    public model: LinkModel,
  ) {}

  /** Passes a control packet from each station to the next, and says whether all got through by the deadline. */
  async signal(path: Station[], deadline: number): Promise<boolean> {
    for (let index = 1; index < path.length; index++) {
      const arrived = await new Promise<boolean>((resolve) => {
        const cancel = this.clock.after(deadline - this.clock.now(), () => resolve(false));
        const retry = this.createRetrier(path[index - 1]!, path[index]!, () => this.clock.now() < deadline);
        retry(
          CONTROL,
          () => {},
          () => {
            cancel();
            resolve(true);
          },
        );
      });
      if (!arrived) return false;
    }
    return true;
  }

  /** Without `twoLanes`, everything goes reliably, as over a WebSocket. */
  connect(a: Station, b: Station, twoLanes: boolean): [Link, Link] {
    const ends: [End, End] = [
      this.createEnd(a, b, twoLanes, () => ends[1]),
      this.createEnd(b, a, twoLanes, () => ends[0]),
    ];
    return ends;
  }

  private delayOf(from: Station, to: Station, bytes: Uint8Array, reliable: boolean): number | null {
    const { cuts } = this;
    const isCut = cuts.size > 0 && (cuts.has(from.id) || cuts.has(to.id) || cuts.has(`${from.id} ${to.id}`));
    if (isCut) return null;
    return this.model.delayOf({ from: from.id, to: to.id, bytes, reliable, now: this.clock.now() }) ?? null;
  }

  /** Sends one reliable packet, again after each loss, for as long as `isWanted`. */
  private createRetrier(from: Station, to: Station, isWanted: () => boolean) {
    let roundTripMs = 100;
    return (bytes: Uint8Array, onSent: () => void, onArrival: () => void): void => {
      const attempt = (losses: number): void => {
        if (!isWanted()) return;
        const delayMs = to.dead ? null : this.delayOf(from, to, bytes, true);
        if (delayMs === null) {
          const timeoutMs = roundTripMs + LOSS_DETECTION_MS;
          this.clock.after(Math.min(timeoutMs * 2 ** losses, Math.max(timeoutMs, LONGEST_RETRY_MS)), () =>
            attempt(losses + 1),
          );
          return;
        }
        roundTripMs = 2 * Math.max(0, delayMs);
        onSent();
        this.clock.after(delayMs, onArrival);
      };
      attempt(0);
    };
  }

  private createEnd(from: Station, to: Station, twoLanes: boolean, farEnd: () => End): End {
    const { clock } = this;
    const lane = new Fifo<Segment>();
    let closedAt = Infinity;
    const retry = this.createRetrier(from, to, () => !from.dead && clock.now() < closedAt + LINGER_MS);

    const sendReliably = (bytes: Uint8Array | null): void => {
      const segment = { bytes, arrived: false };
      const size = bytes?.length ?? 0;
      lane.push(segment);
      end.bufferedBytes += size;
      retry(
        bytes ?? CONTROL,
        () => (end.bufferedBytes -= size),
        () => {
          segment.arrived = true;
          while (lane.first?.arrived) farEnd().take(lane.shift()!.bytes);
        },
      );
    };

    const end: End = {
      bufferedBytes: 0,
      send: (bytes, reliable) => {
        if (closedAt < Infinity || from.dead) return;
        if (reliable || !twoLanes) return sendReliably(bytes);
        for (let copies = this.model.isDoubled() ? 2 : 1; copies > 0; copies--) {
          const delayMs = this.delayOf(from, to, bytes, false);
          if (delayMs !== null) clock.after(delayMs, () => farEnd().take(bytes));
        }
      },
      close() {
        if (!from.links.delete(end)) return;
        closedAt = clock.now();
        sendReliably(null);
      },
      take(bytes) {
        if (closedAt < Infinity || from.dead) return;
        // A copy, so that no receiver can depend on, or change, the sender's memory.
        if (bytes) return end.onmessage?.(bytes.slice());
        from.links.delete(end);
        closedAt = -Infinity;
        end.onclose?.();
      },
    };
    from.links.add(end);
    return end;
  }
}

interface End extends Link {
  bufferedBytes: number;
  take(bytes: Uint8Array | null): void;
}
