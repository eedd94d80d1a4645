import type { IncomingHttpHeaders } from 'node:http';
import type { Hub } from '../hub/hub.js';
import { originRefusal, type Access } from './access.js';
import { ClientLink, Flusher, shedHeaviest, type RoomClient } from './client-link.js';

/** What is used of Colyseus's `Room`, alike on the 0.16 and 0.18 lines. */
interface BaseRoom {
  patchRate: number;
  autoDispose: boolean;
  _onMessage(client: RoomClient, frame: Uint8Array): void;
}

export type RoomClass = abstract new (...args: never[]) => object;

const JOIN_ROOM = 10;
/** The room has no state to patch, and Colyseus would tick 60 times a second if the rate were off. */
const IDLE_PATCH_MS = 60_000;
const FORBIDDEN = 403;

/** A Colyseus room that does nothing but carry bytes between its clients and the hub. */
export function createRoomClass(Room: RoomClass, hub: Hub, access: Access, autoDispose: boolean): RoomClass {
  const flusher = new Flusher();
  const links = new WeakMap<RoomClient, ClientLink>();
  const headersOf = new WeakMap<RoomClient, IncomingHttpHeaders>();
  const present = new Set<ClientLink>();
  hub.on('tick', () => shedHeaviest(present, hub));

  return class ScenelinkRoom extends (Room as new () => BaseRoom) {
    override patchRate = IDLE_PATCH_MS;
    override autoDispose = autoDispose;

    onAuth(client: RoomClient, _options: unknown, context: { headers: Headers | IncomingHttpHeaders }): boolean {
      const given = context.headers;
      const headers = (Symbol.iterator in given ? Object.fromEntries(given) : given) as IncomingHttpHeaders;
      if (!access.allowsOrigin(headers)) {
        throw Object.assign(new Error(originRefusal(headers.origin)), { code: FORBIDDEN });
      }
      headersOf.set(client, { 'x-forwarded-for': headers['x-forwarded-for'] });
      return true;
    }

    onJoin(client: RoomClient): void {
      const link = new ClientLink(client, hub, flusher);
      const socket = client.ref._socket;
      links.set(client, link);
      present.add(link);
      hub.accept(link, socket && access.addressOf({ socket, headers: headersOf.get(client) ?? {} }));
    }

    onLeave(client: RoomClient): void {
      const link = links.get(client);
      if (link && present.delete(link)) link.cutOff();
    }

    /** Replaces Colyseus's dispatch, so that a stranger's bytes never reach its decoders. */
    override _onMessage(client: RoomClient, frame: Uint8Array): void {
      const link = links.get(client)!;
      if (link.joined) return link.receive(frame);
      if (frame[0] !== JOIN_ROOM) return link.cutOff();
      super._onMessage(client, frame);
      link.confirmJoin();
    }
  };
}
