import type { Transport } from '../../protocol/transport.js';
import { ServerlessSession, type ServerlessOptions } from './session.js';

export type { Callee, Link, Switchboard, TransportContext } from '../../protocol/transport.js';
export type { ServerlessOptions };

/**
 * Makes a transport out of any way to call other pages by address. The hub of each lobby then runs in its
 * owner's page, and moves when the owner changes.
 */
export function serverless(options: ServerlessOptions): Transport {
  const { name, realm } = options;
  return { name, realm, hasServer: false, open: (context) => new ServerlessSession(options, context) };
}
