import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer, type WebSocket } from 'ws';
import { describeError } from '../core/errors.js';
import type { Hub } from '../hub/hub.js';
import { ROOM_NAME } from '../transports/colyseus/frames.js';
import type { Access } from './access.js';
import { createRoomClass } from './room.js';

/** Several times what the transport puts in a frame. */
const MAX_PAYLOAD_BYTES = 64 * 1024;

const FINAL_BINARY = 0x82;
const TWO_BYTE_LENGTH = 126;

/** `ws` writes a header and its payload apart, and gathering the two costs the relay more than this copy does. */
function asWebSocketFrame(payload: Uint8Array): Buffer {
  const { length } = payload;
  const frame = Buffer.allocUnsafe(length + (length < TWO_BYTE_LENGTH ? 2 : 4));
  frame[0] = FINAL_BINARY;
  frame[1] = Math.min(length, TWO_BYTE_LENGTH);
  if (length >= TWO_BYTE_LENGTH) frame.writeUInt16BE(length, 2);
  frame.set(payload, frame.length - length);
  return frame;
}

export interface LocalRoom {
  upgrade(request: IncomingMessage, stream: Duplex, head: Buffer): void;
  close(): Promise<void>;
}

type OpenRoom = (hub: Hub, access: Access) => Promise<LocalRoom>;

let loading: Promise<OpenRoom> | undefined;

/** Loads Colyseus, which a server that is mounted on another version of it never needs. */
export const loadColyseus = (): Promise<OpenRoom> => (loading ??= load());

async function load(): Promise<OpenRoom> {
  // In turn and once, since jest fails on imports that overlap.
  const core = await import('@colyseus/core');
  const { WebSocketClient } = await import('@colyseus/ws-transport');
  const { matchMaker } = core;
  // Colyseus has one match maker for a process. Seats stay local, so players get back in while Redis is down.
  const driver = new core.LocalDriver();
  if (!matchMaker.driver) await matchMaker.setup(new core.LocalPresence(), driver);

  return async (hub, access) => {
    const name = `${ROOM_NAME}-${hub.boot}`;
    matchMaker.defineRoomType(name, createRoomClass(core.Room, hub, access, false) as typeof core.Room);
    const listing = await matchMaker.handleCreateRoom(name, {});
    const room = matchMaker.getLocalRoomById(listing.roomId);
    const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_PAYLOAD_BYTES });

    /** A seat is reserved only once its socket is here. So asking for seats costs nothing, and needs no sticky proxy. */
    async function seat(socket: WebSocket, stream: Duplex, { headers }: IncomingMessage): Promise<void> {
      socket.on('error', () => hub.counters.malformed++);
      try {
        const { sessionId } = await matchMaker.reserveSeatFor(listing, {});
        const context = core.createAuthContext({ headers: headers as Record<string, string> });
        const client = new WebSocketClient(sessionId, socket);
        client.raw = (bytes) => void (socket.readyState === socket.OPEN && stream.write(asWebSocketFrame(bytes)));
        await core.connectClientToRoom(room, client, context, {});
      } catch (error) {
        hub.runtime.log('debug', `A client did not get its seat: ${describeError(error)}`);
        socket.terminate();
      }
    }

    return {
      upgrade: (request, stream, head) =>
        sockets.handleUpgrade(request, stream, head, (socket) => void seat(socket, stream, request)),
      async close() {
        for (const socket of sockets.clients) socket.terminate();
        await new Promise((resolve) => sockets.close(resolve));
        await room.disconnect();
        // Stops a timer of Colyseus's that would keep the process alive for another second.
        if (matchMaker.driver === driver && matchMaker.stats.local.roomCount === 0) matchMaker.stats.reset();
      },
    };
  };
}
