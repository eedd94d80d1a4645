import { Fifo } from '../core/fifo.js';
import { OVERHEAD_BYTES } from './streams.js';

/** Bytes from another member. */
export interface Packet {
  /** The sender's member id. */
  readonly from: string;
  readonly channel: number;
  readonly data: Uint8Array;
}

interface Entry {
  readonly packet: Packet;
  readonly serial: number;
}

/** Packets that the game has not read yet. Without a channel, each call means the oldest of all. */
export class Inbox {
  bytes = 0;
  private readonly channels = new Map<number, Fifo<Entry>>();
  private lastSerial = 0;

  count(channel?: number): number {
    return this.queues(channel).reduce((sum, queue) => sum + queue.length, 0);
  }

  /** A packet larger than the limit still fits an empty inbox, or it would block its sender for good. */
  add(packet: Packet, limit: number): boolean {
    const cost = packet.data.length + OVERHEAD_BYTES;
    if (this.bytes > 0 && this.bytes + cost > limit) return false;
    const queue = this.channels.get(packet.channel) ?? new Fifo();
    this.channels.set(packet.channel, queue);
    queue.push({ packet, serial: ++this.lastSerial });
    this.bytes += cost;
    return true;
  }

  peek(channel?: number): Packet | undefined {
    let oldest: Entry | undefined;
    for (const { first } of this.queues(channel))
      if (first && first.serial < (oldest?.serial ?? Infinity)) oldest = first;
    return oldest?.packet;
  }

  take(channel?: number): Packet | undefined {
    const packet = this.peek(channel);
    if (!packet) return undefined;
    this.channels.get(packet.channel)!.shift();
    this.bytes -= packet.data.length + OVERHEAD_BYTES;
    return packet;
  }

  private queues(channel: number | undefined): Fifo<Entry>[] {
    if (channel === undefined) return [...this.channels.values()];
    const queue = this.channels.get(channel);
    return queue ? [queue] : [];
  }
}
