import { requireArgument } from '../../core/errors.js';
import { findValueFault } from '../../core/values.js';
import type { Lobby } from '../lobby.js';
import type { ServiceContext } from '../service-context.js';

/** Asks the server or, given a lobby, the process that runs it. The hub checks all but that `args` can be sent. */
export async function ask<Result>(
  context: ServiceContext,
  op: string,
  args: unknown,
  ...where: [lobby?: Lobby]
): Promise<Result> {
  const fault = findValueFault({ args }, false);
  // An infinite bound is a fair way to say that there is none.
  requireArgument(!fault || fault.endsWith('Infinity'), `The arguments cannot be sent: one ${fault}.`);
  if (where.length === 0) return context.request(op, args);
  requireArgument(where[0]?.replica, 'Pass a lobby that this member has joined.');
  return context.requestIn(where[0], op, args);
}
