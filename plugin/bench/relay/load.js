export const LOBBY_SIZE = 8;
export const HZ = 20;
export const PACKET_BYTES = 64;

/** Answers the benchmark's calls, and ends with it. */
export function answer(calls) {
  process.on('message', async ([name, ...args]) => process.send((await calls[name](...args)) ?? null));
  process.on('disconnect', () => process.exit());
}
