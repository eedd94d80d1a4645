import fc from 'fast-check';
import { Match } from './match.js';

const step = fc.tuple(
  fc.constantFrom(
    ...['join', 'join', 'join', 'leave', 'crash', 'closeTab', 'reload', 'handOver', 'sendLarge'],
    ...['isolate', 'cutFromServer', 'partition', 'mend', 'mend', 'mend', 'setLink', 'setLink'],
  ),
  fc.nat(59),
  fc.nat(200),
  fc.constantFrom(0, 100, 300, 1000, 2000, 3500, 6000, 14_000),
);

/** Each step is an action, two numbers for it, and how long play then goes on. */
export const scenarios = fc.record({
  seed: fc.nat(1e6),
  topology: fc.constantFrom('star-ownership-transition', 'fcm-ownership-transition', 'star', 'fcm'),
  steps: fc.array(step, { minLength: 1, maxLength: 16, size: 'max' }),
});

export async function playScenario(like, { steps, ...settings }) {
  const match = await Match.start({ like, ...settings });
  for (const [action, first, second, ms] of steps) {
    match[action](...(action === 'join' ? [] : [first, second]));
    await match.play(ms);
  }
  await match.finish();
  return match;
}
