import type { Runtime } from '../core/runtime.js';
import type { Callee, DirectAccess, Switchboard, TransportSession } from '../protocol/transport.js';
import type { HubClient } from './hub-client.js';

/** Long enough for a large mesh to dial on one grant, and far shorter than any grant lasts. */
const ACCESS_REUSE_MS = 20_000;

/** Asks the hub for a grant, and shares the answer among the calls made at about the same time. */
export function sharedAccess(hub: HubClient, { clock }: Runtime): () => Promise<DirectAccess> {
  let latest: { askedAt: number; link: unknown; access: Promise<DirectAccess> } | undefined;
  return () => {
    if (!latest || latest.link !== hub.link || clock.now() - latest.askedAt > ACCESS_REUSE_MS) {
      latest = { askedAt: clock.now(), link: hub.link, access: hub.request('hub.access') };
      latest.access.catch(() => (latest = undefined));
    }
    return latest.access;
  };
}

/** Takes calls for the lobbies of one hub. A call's label starts with its lobby's code. */
export function openSwitchboard(session: TransportSession, hub: HubClient, runtime: Runtime): Switchboard | undefined {
  const meshOf = (label: string) => hub.lobbies.get(label.split(':')[0]!)?.mesh;
  const callee: Callee = {
    admit: (from, label) => meshOf(label)?.admit(from, label) ?? null,
    accept: (link, from, label) => (meshOf(label) ? meshOf(label)!.accept(link, from, label) : link.close()),
  };
  return session.openSwitchboard?.(callee, sharedAccess(hub, runtime));
}
