import { NetError } from '../../core/errors.js';
import { addressesOf, claimIfUnused, type HeldAddress } from './code-claim.js';
import type { FirstToAnswer } from './first-to-answer.js';
import { CALL_PATIENCE_MS, reachHost, type Answer, type HostCall, type Phone } from './host-calls.js';

const SPARE_DELAY_MS = 1000;
const SPARE_RETRY_MS = 2000;
const HANDOVER_MS = 400;
const MAX_SEARCHES = 3;

/**
 * For a newcomer: the host behind a code. Where there is none and this page may host, the address that it has
 * claimed, or nothing if crashed hosts hold them all.
 */
export async function searchForHost(
  phone: Phone,
  calls: FirstToAnswer<Answer>,
  call: HostCall,
  mayHost: boolean,
): Promise<Answer | HeldAddress | undefined> {
  const addresses = addressesOf(call.code);
  const vacant = new Set(addresses);
  const dial = (address: string): Promise<Answer> =>
    reachHost(phone, address, call).catch((error: NetError) => {
      if (error.code === 'peer-not-found') vacant.add(address);
      throw error;
    });
  // Of several who find no host, signalling lets one have the address. The others search again, and find that one.
  for (let searches = 0; ; searches++) {
    const wanted = addresses.filter((address) => vacant.delete(address));
    const held = mayHost && (await claimIfUnused(wanted, (address) => phone.listen(address)));
    if (held) return held;
    if (wanted.length === 0 || searches === MAX_SEARCHES) return undefined;
    const answer = await callAround(wanted, calls, dial);
    if (answer) return answer;
    const fault = (calls.errors as NetError[]).find(({ code }) => code !== 'peer-not-found');
    if (mayHost && (!fault || fault.code.startsWith('peer-'))) continue;
    throw (
      fault ??
      new NetError('lobby-not-found', 'No lobby has this code. Check the code, and that its host is still there.')
    );
  }
}

async function callAround(
  addresses: string[],
  calls: FirstToAnswer<Answer>,
  dial: (address: string) => Promise<Answer>,
): Promise<Answer | undefined> {
  const callAll = (some: string[]): Promise<unknown> => Promise.all(some.map((address) => calls.add(dial(address))));
  let ringing = true;
  let sparesEnded: Promise<unknown> | undefined;
  const firstEnded = callAll(addresses.slice(0, 1)).then(() => (ringing = false));
  let answer = await calls.wait(SPARE_DELAY_MS, firstEnded);
  // An address that only rings may be a crashed host's, whose successor is about to claim a spare.
  while (!answer && ringing) {
    const ended = callAll(addresses.slice(1));
    sparesEnded ??= ended;
    answer = await calls.wait(SPARE_RETRY_MS, firstEnded);
  }
  // A quick refusal may have fallen between two hosts.
  answer ??= sparesEnded ? undefined : await calls.wait(HANDOVER_MS);
  return answer ?? calls.wait(CALL_PATIENCE_MS, sparesEnded ?? callAll(addresses));
}
