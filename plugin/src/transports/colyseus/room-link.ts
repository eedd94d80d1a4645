import type { Link } from '../../protocol/transport.js';
import { FrameReader, FrameWriter, MAX_CLIENT_FRAME_BYTES, isStreamFrame } from './frames.js';

/** What is used of a room, alike in `@colyseus/sdk` and `colyseus.js` 0.16. */
export interface Room {
  connection?: { transport: { ws: WebSocket & { terminate?(): void } } };
  reconnection?: { enabled: boolean };
  onLeave(listener: () => void): unknown;
}

/** Far above any reply, of which the largest is a page of 100 lobbies with all their data. */
const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;
const CLOSE_GRACE_MS = 2000;

export function closeRoom(room: Room): void {
  const socket = room.connection?.transport.ws;
  if (!socket) return;
  // Before the join is complete, the SDK would warn that it did not expect the close.
  socket.onerror = () => {};
  if (socket.readyState === socket.CONNECTING) socket.onclose = null;
  socket.close(1000);
  // `ws` would keep Node alive for 30 s, waiting for a dead server to answer.
  if (socket.terminate) setTimeout(() => socket.terminate!(), CLOSE_GRACE_MS).unref?.();
}

/** A link over a joined room. It uses the socket itself, as the SDK's `sendBytes` reuses bytes that may be unsent. */
export function linkOver(room: Room, onEnd: () => void): Link {
  const socket = room.connection!.transport.ws;
  const writer = new FrameWriter(MAX_CLIENT_FRAME_BYTES);
  const reader = new FrameReader(MAX_MESSAGE_BYTES, (message) => open && link.onmessage?.(message));
  let open = true;

  function flush(): void {
    if (socket.readyState === socket.OPEN) writer.flush(socket as { send(frame: Uint8Array): void });
  }

  function end(): void {
    if (!open) return;
    link.close();
    link.onclose?.();
  }

  const link: Link = {
    send(bytes) {
      if (!open) return;
      if (writer.size === 0) queueMicrotask(flush);
      writer.write(bytes);
    },
    close() {
      if (!open) return;
      open = false;
      flush();
      closeRoom(room);
      onEnd();
    },
    get bufferedBytes() {
      return socket.bufferedAmount + writer.size;
    },
  };

  // Colyseus's own reconnection loses messages, so the client makes a new link and resumes on that.
  if (room.reconnection) room.reconnection.enabled = false;
  room.onLeave(end);
  socket.onmessage = ({ data }: MessageEvent<ArrayBuffer>) => {
    try {
      const frame = new Uint8Array(data);
      if (isStreamFrame(frame)) reader.read(frame);
    } catch {
      end();
    }
  };
  return link;
}
