import { requireArgument } from '../../core/errors.js';
import { requireValue } from '../../core/values.js';
import { needsServer, type Lobby } from '../lobby.js';
import type { ServiceContext } from '../service-context.js';

/** Asks the process that runs a lobby. The hub checks all but that `args` can be sent. */
export async function askIn<Result>(
  context: ServiceContext,
  lobby: Lobby,
  op: string,
  args?: unknown,
): Promise<Result> {
  if (!context.hasServer) throw needsServer(`'${op}'`);
  requireArgument(lobby?.replica, 'Pass a lobby that this member has joined.');
  requireValue(args ?? null, 'The argument', false);
  return context.requestIn(lobby, op, args);
}
