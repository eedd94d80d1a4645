import { UNREACHABLE_MS } from '../../protocol/limits.js';
import { findMember, outlivesOwner, successors } from '../../protocol/lobby-state.js';
import type { Rejoin } from '../../protocol/transport.js';
import type { FirstToAnswer } from './first-to-answer.js';
import { CALL_PATIENCE_MS, hostUnreachable, type Answer } from './host-calls.js';

export interface Voter {
  readonly address: string;
  /** The page to which this one has just handed the lobby over. */
  readonly heir: string | null;
  /** Adds a call to the race, and resolves when it has ended. */
  call(address: string, onReferral?: () => void): Promise<unknown>;
}

const SUCCESSOR_PATIENCE_MS = 4000;
const NEXT_BATCH_MS = 1000;

/** For a member: the owner while it may be there, then the first successor who answers. Nothing means this page. */
export async function electHost(
  voter: Voter,
  calls: FirstToAnswer<Answer>,
  rejoin: Rejoin,
): Promise<Answer | undefined> {
  const { address, heir } = voter;
  const ownerOf = (): string | undefined => findMember(rejoin.state(), rejoin.state().ownerId)?.address;
  const first = heir || ownerOf();
  if (first && first !== address) {
    const ended = voter.call(first);
    const isFinal = heir || !outlivesOwner(rejoin.state().topology);
    const answer = await calls.wait(isFinal ? CALL_PATIENCE_MS : UNREACHABLE_MS - rejoin.silentMs(), ended);
    if (answer) return answer;
  }
  const mayReplace = (): boolean => outlivesOwner(rejoin.state().topology) && rejoin.silentMs() >= UNREACHABLE_MS;
  const line = successors(rejoin.state()).map((member) => member.address);
  const ahead = ownerOf() === address ? [] : line.slice(0, line.includes(address) ? line.indexOf(address) : undefined);
  // A successor who still hears a host says so, and must not be overruled from here.
  let hostLives = false;
  const ended: Promise<unknown>[] = [];
  // In growing batches: the first nearly always answers, but a partition may have taken many.
  for (let batch = 1; ahead.length > 0 && mayReplace(); batch *= 4) {
    for (const next of ahead.splice(0, batch)) ended.push(voter.call(next, () => (hostLives = true)));
    const answer = await calls.wait(ahead.length > 0 ? NEXT_BATCH_MS : SUCCESSOR_PATIENCE_MS, Promise.all(ended));
    if (answer) return answer;
  }
  if (ownerOf() !== address && (hostLives || !mayReplace())) throw hostUnreachable();
  return undefined;
}
