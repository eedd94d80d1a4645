import type { Link } from '../../protocol/transport.js';

/** A longer reliable message goes in pieces, and only a piece of exactly this size has a sequel. */
const PIECE_BYTES = 65_536;
const MAX_PIECES = 128;
/** An unreliable message behind this much would be stale on arrival. */
const MAX_UNRELIABLE_BACKLOG = 65_536;

export interface Lanes extends Pick<Link, 'send'> {
  readonly reliable: RTCDataChannel;
}

/** Opens a connection's two data channels. Both ends make them alike, so neither waits for the other's. */
export function openLanes(
  connection: RTCPeerConnection,
  deliver: (bytes: Uint8Array) => void,
  fail: () => void,
): Lanes {
  let pieces: Uint8Array[] = [];

  function open(label: string, init: RTCDataChannelInit, receive: (bytes: Uint8Array) => void): RTCDataChannel {
    const channel = connection.createDataChannel(label, { negotiated: true, ...init });
    channel.binaryType = 'arraybuffer';
    channel.onmessage = ({ data }) => (typeof data === 'string' ? fail() : receive(new Uint8Array(data)));
    channel.onclose = fail;
    return channel;
  }

  const reliable = open('reliable', { id: 0 }, (piece) => {
    if (piece.length > PIECE_BYTES || pieces.push(piece) > MAX_PIECES) return fail();
    if (piece.length === PIECE_BYTES) return;
    const whole = pieces.length > 1 ? new Uint8Array((pieces.length - 1) * PIECE_BYTES + piece.length) : piece;
    if (whole !== piece) pieces.forEach((each, index) => whole.set(each, index * PIECE_BYTES));
    pieces = [];
    deliver(whole);
  });
  const unreliable = open('unreliable', { id: 1, ordered: false, maxRetransmits: 0 }, deliver);

  return {
    reliable,
    send(message, isReliable) {
      const bytes = message as Uint8Array<ArrayBuffer>;
      try {
        if (isReliable) {
          for (let at = 0; at <= bytes.length; at += PIECE_BYTES) reliable.send(bytes.subarray(at, at + PIECE_BYTES));
        } else if (unreliable.bufferedAmount < MAX_UNRELIABLE_BACKLOG) unreliable.send(bytes);
      } catch {
        // A gap in the reliable lane must end the link, so that the layer above sends it again. A lane that is
        // closing reports that by itself, after the messages that are still to be read.
        if (isReliable && reliable.readyState === 'open') {
          reliable.close();
          queueMicrotask(fail);
        }
      }
    },
  };
}
