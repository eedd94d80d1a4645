import type { Transport } from '../../protocol/transport.js';
import { lobbyTests } from './lobby-tests.js';
import { packetTests } from './packet-tests.js';
import { Trial } from './trial.js';

export interface ConformanceTest {
  readonly name: string;
  /** Rejects if the transport fails the test. On a test network, pass the promise to `network.run`. */
  run(): Promise<void>;
}

/**
 * What every transport must pass, for any test runner and for browsers. `transport` is called once for each player.
 *
 * ```ts
 * for (const { name, run } of conformanceTests(() => myTransport())) test(name, run);
 * ```
 */
export function conformanceTests(transport: () => Transport): ConformanceTest[] {
  return Object.entries({ ...lobbyTests, ...packetTests }).map(([name, test]) => ({
    name,
    run: () => new Trial(transport).run(test),
  }));
}
