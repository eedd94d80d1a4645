import { setTimeout as pause } from 'node:timers/promises';

/** Waits in real time until `condition` gives something truthy, and returns that. */
export async function until(condition, what = String(condition), timeoutMs = 30_000) {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    const result = await condition();
    if (result) return result;
    if (performance.now() > deadline) throw new Error(`Timed out waiting for: ${what}`);
    await pause(10);
  }
}
