import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, test } from '@jest/globals';

/** The path of the first of these programs that is installed, or undefined. */
export function findProgram(...names) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];
  const isExecutable = (path) => {
    try {
      accessSync(path, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  };
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(isExecutable);
}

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
