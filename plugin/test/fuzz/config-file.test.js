import fc from 'fast-check';
import { parseConfig } from '../../src/server/config-file.js';
import { resolveSettings } from '../../src/server/settings.js';

const numRuns = Number(process.env.FUZZ_INPUTS ?? 5000);

const SAMPLE = JSON.stringify({
  port: 80,
  origins: ['https://*.a.test'],
  trustProxy: '10.0.0.0/8',
  redis: 'redis://a.test/1',
  limits: { lobbies: 5, requests: { burst: 2 } },
  definitions: { stats: { kills: { type: 'int' } } },
});
const PIECES = ['"', '\\', '//', '/*', '*/', ',', '{', '}', '[', ']', ':', '\r', '\0', '\uFEFF', '1e999', 'null', '%'];
const edit = fc.tuple(fc.nat(SAMPLE.length), fc.nat(8), fc.constantFrom('', '"__proto__":{"polluted":1},', ...PIECES));

test('a damaged config is read, or refused with invalid-config', () => {
  const outcomes = new Set();
  const property = fc.property(
    fc.array(edit, { maxLength: 3 }),
    fc.constantFrom('utf8', 'utf16le', 'latin1'),
    (edits, encoding) => {
      const text = edits.reduce((rest, [at, cut, piece]) => rest.slice(0, at) + piece + rest.slice(at + cut), SAMPLE);
      try {
        resolveSettings(parseConfig(Buffer.from(text, encoding), 'The file'));
        outcomes.add('read');
      } catch (error) {
        outcomes.add(error.code);
        if (error.code !== 'invalid-config') throw error;
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns });
  expect(outcomes).toEqual(new Set(['read', 'invalid-config']));
  expect({}.polluted).toBeUndefined();
}, 3_600_000);
