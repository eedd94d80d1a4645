import type { IRoomCache } from '@colyseus/core';
import type { RedisDriver } from '@colyseus/redis-driver';
import type { Hub } from '../hub/hub.js';
import { digestId } from '../protocol/ids.js';
import { ROOM_NAME } from '../transports/colyseus/frames.js';
import { hostAndPath } from '../transports/colyseus/url.js';

const REFRESH_MS = 1000;
/** Below this difference in connections, a newcomer stays with the process that it asked. */
const TOLERATED_IMBALANCE = 64;

const roomIdOf = (address: string): string => `${ROOM_NAME}-${digestId(12, address)}`;

/** Lists this process's room with Colyseus's driver, and sends newcomers to a room that is much emptier. */
export class Balancer {
  private others: IRoomCache[] = [];
  private readonly timer = setInterval(() => void this.refresh(), REFRESH_MS);

  constructor(
    private readonly hub: Hub,
    private readonly driver: RedisDriver,
  ) {}

  /** The `publicAddress` at which a newcomer should connect, unless that is here. */
  elsewhere(): string | undefined {
    const { cluster, gateway } = this.hub;
    const open = new Set(cluster.openProcesses().map(roomIdOf));
    const [emptiest] = this.others.filter(({ roomId }) => open.has(roomId)).sort((a, b) => a.clients - b.clients);
    if (!emptiest) return undefined;
    if (!cluster.draining && gateway.connections.size - emptiest.clients < TOLERATED_IMBALANCE) return undefined;
    emptiest.clients++;
    return emptiest.publicAddress;
  }

  close(): void {
    clearInterval(this.timer);
    this.driver.remove(roomIdOf(this.hub.cluster.address)).catch(() => {});
  }

  private async refresh(): Promise<void> {
    const { cluster, gateway, boot } = this.hub;
    const listing = {
      name: `${ROOM_NAME}-process`,
      roomId: roomIdOf(cluster.address),
      processId: boot,
      publicAddress: hostAndPath(new URL(cluster.address)),
      clients: gateway.connections.size,
      maxClients: Number.MAX_SAFE_INTEGER,
      locked: cluster.draining,
      private: true,
    };
    try {
      await this.driver.persist(listing);
      const ids = cluster.openProcesses().map(roomIdOf);
      const rooms = await this.driver.findByIds(ids);
      const gone = this.others.filter(({ roomId }) => !ids.includes(roomId));
      this.others = [...rooms.values()];
      for (const { roomId } of gone) await this.driver.remove(roomId);
    } catch {
      // The bus reports the outage, and newcomers stay here meanwhile.
      this.others = [];
    }
  }
}
