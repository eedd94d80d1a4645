import { describe, test } from '@jest/globals';

export { findProgram } from './find-program.js';

/**
 * A suite that needs more than Node: `describeNeeding({ Redis: findProgram('redis-server') }, title, body)`.
 * Where a need is not met the suite is skipped loudly, and in CI it fails.
 */
export function describeNeeding(needs, title, body) {
  const missing = Object.keys(needs).filter((name) => !needs[name]);
  if (missing.length === 0) return describe(title, body);
  const reason = `needs ${missing.join(' and ')}`;
  if (!process.env.CI) return describe.skip(`${title} [SKIPPED: ${reason}]`, body);
  return test(title, () => {
    throw new Error(`This suite ${reason}, and may not be skipped in CI.`);
  });
}
