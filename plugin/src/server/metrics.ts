import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Counter, Gauge, Registry } from 'prom-client';
import type { HubHost } from './hub-host.js';

const SAMPLE_MS = 20;

/** Every figure is read when it is asked for, so the relay pays nothing for it. */
export function createMetrics(host: HubHost): Registry {
  const { hub } = host;
  const registry = new Registry();
  const registers = [registry];
  const loopDelay = monitorEventLoopDelay({ resolution: SAMPLE_MS });
  loopDelay.enable();
  host.onClose(() => loopDelay.disable());

  function gauge(name: string, help: string, read: () => number): void {
    const metric: Gauge = new Gauge({ name, help, registers, collect: () => metric.set(read()) });
  }

  function counter(name: string, help: string, read: () => number): void {
    const metric: Counter = new Counter({ name, help, registers, collect: () => (metric.reset(), metric.inc(read())) });
  }

  gauge('scenelink_connections', 'Open client connections.', () => hub.gateway.connections.size);
  gauge('scenelink_sessions', 'Clients, with those who may yet reconnect.', () => hub.sessions.size);
  gauge('scenelink_lobbies', 'Lobbies on this process.', () => hub.lobbies.local.size);
  gauge('scenelink_other_processes', 'Other processes that take players.', () => hub.cluster.openProcesses().length);
  gauge('scenelink_draining', '1 while the process drains.', () => Number(hub.cluster.draining));
  counter('scenelink_requests_total', 'Requests from clients.', () => hub.counters.requests);
  counter('scenelink_refusals_total', 'Requests and packets that were refused.', () => hub.counters.refusals);
  counter('scenelink_malformed_total', 'Connections closed for malformed data.', () => hub.counters.malformed);
  counter('scenelink_slow_readers_total', 'Connections closed for holding memory.', () => hub.counters.slowReaders);
  counter('scenelink_relayed_packets_total', 'Packets relayed.', () => hub.counters.relayedPackets);
  counter('scenelink_relayed_bytes_total', 'Bytes relayed.', () => hub.counters.relayedBytes);
  counter('process_cpu_seconds_total', 'User and system CPU time.', () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
  gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  gauge('nodejs_heap_size_used_bytes', 'JavaScript heap in use.', () => process.memoryUsage().heapUsed);
  gauge('nodejs_eventloop_lag_p99_seconds', 'How late the event loop ran since the last scrape.', () => {
    const lateMs = loopDelay.percentile(99) / 1e6 - SAMPLE_MS;
    loopDelay.reset();
    return Math.max(0, lateMs) / 1000;
  });
  const backends: Gauge = new Gauge({
    name: 'scenelink_backend_up',
    help: '1 while a service that the process depends on answers.',
    labelNames: ['backend'],
    registers,
    async collect() {
      for (const [backend, up] of Object.entries(await host.backends.health())) backends.set({ backend }, Number(up));
    },
  });
  return registry;
}
