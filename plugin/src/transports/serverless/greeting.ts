import * as v from 'valibot';
import type { Clock } from '../../core/clock.js';
import { NetError } from '../../core/errors.js';
import { decodeValue, encodeValue } from '../../core/values.js';
import type { Link } from '../../protocol/transport.js';

const greetingSchema = v.object({
  /** The address of the page that hosts the lobby, as far as the sender knows. */
  host: v.nullable(v.pipe(v.string(), v.regex(/^[a-z\d]{1,32}-[a-z\d]{1,16}$/))),
  /** Present if that is the sender, and the link now leads to its hub: the members it hears, and its term. */
  rank: v.optional(v.tuple([v.number(), v.number()])),
});

/** The first message on a link to a page that was asked for a lobby's hub. */
export type Greeting = v.InferOutput<typeof greetingSchema>;
export type Rank = NonNullable<Greeting['rank']>;

const GREETING_TIMEOUT_MS = 8000;

export const outranks = (a: Rank, b: Rank): boolean => (a[0] - b[0] || a[1] - b[1]) > 0;

export const sendGreeting = (link: Link, greeting: Greeting): void => link.send(encodeValue(greeting), true);

export function awaitGreeting(link: Link, clock: Clock): Promise<Greeting> {
  return new Promise((resolve, reject) => {
    const finish = (bytes?: Uint8Array): void => {
      cancel();
      link.onmessage = link.onclose = undefined;
      try {
        resolve(v.parse(greetingSchema, bytes && decodeValue(bytes)));
      } catch {
        link.close();
        reject(new NetError('peer-unreachable', 'The page that was called did not answer.'));
      }
    };
    const cancel = clock.after(GREETING_TIMEOUT_MS, finish);
    link.onmessage = link.onclose = finish;
  });
}
