import type { PeerOptions } from 'peerjs';
import { every, type Cancel, type Clock } from '../../core/clock.js';
import { NetError } from '../../core/errors.js';

const CONNECT_TIMEOUT_MS = 8000;
const RETRY_MS = 250;
const MAX_RETRY_MS = 8000;
const PROBE_MS = 1000;
/** PeerJS has a heartbeat of its own, but on a timer that a hidden tab slows down. */
const HEARTBEAT_MS = 20_000;

/** What one end of a call tells the other, in the shape that PeerJS gives it. */
export interface Payload {
  connectionId?: string;
  label?: string;
  /** `direct` rules out TURN at both ends. `restart` marks an offer for a link that is already open. */
  metadata?: { direct?: boolean; restart?: boolean };
  sdp?: RTCSessionDescriptionInit | null;
  candidate?: RTCIceCandidateInit;
}

export interface Signal {
  type: string;
  /** Filled in by the signalling server, and absent from its own messages. */
  src?: string;
  payload?: Payload;
}

export interface Signaller {
  /** Resolves once the id is held. After a loss it is claimed again, with pauses that grow. */
  ready(): Promise<unknown>;
  send(type: string, to: string, payload: Payload): void;
  /** Replaces the socket if it has been silent since `time`: a dead one can look open for minutes. */
  doubt(time: number): void;
  close(): void;
}

type Send = (message: object) => void;

const unsupported = (): NetError =>
  new NetError('unsupported', 'WebRTC is not available here. Use the colyseus transport.');

/**
 * Holds an id on a PeerServer. PeerJS's own connections answer an offer before anyone can refuse it, always
 * retransmit and cannot restart ICE, so the signals of other peers are taken off its socket before it sees them.
 */
export function createSignaller(
  id: string,
  locate: () => Promise<PeerOptions>,
  clock: Clock,
  onSignal: (signal: Signal) => void,
): Signaller {
  let current: Promise<Send> | undefined;
  let hangUp: (() => void) | undefined;
  let cancelRetry: Cancel | undefined;
  let retryMs = RETRY_MS;
  let heardAt = 0;
  let closed = false;

  function retry(): void {
    current = undefined;
    if (closed) return;
    cancelRetry = clock.after(retryMs, ready);
    retryMs = Math.min(retryMs * 2, MAX_RETRY_MS);
  }

  async function connect(): Promise<Send> {
    if (typeof RTCPeerConnection === 'undefined') throw unsupported();
    const [{ Peer }, options] = await Promise.all([import('peerjs'), locate()]);
    if (closed) throw new NetError('closed', 'The transport was closed.');
    const peer = new Peer(id, options);
    const { socket } = peer;
    const startedAt = clock.now();
    let isOpen = false;

    return new Promise((resolve, reject) => {
      // PeerServer does not greet one who returns while the old socket lingers, so that one sends itself a signal.
      let stopTimer = every(clock, PROBE_MS, () => {
        if (clock.now() - startedAt > CONNECT_TIMEOUT_MS) end();
        else socket.send({ type: 'LEAVE', dst: id, payload: { connectionId: id } });
      });
      function end(cause?: string): void {
        hangUp = undefined;
        stopTimer();
        peer.removeAllListeners().destroy();
        if (isOpen) retry();
        else if (cause === 'browser-incompatible') reject(unsupported());
        else if (cause === 'ID-TAKEN') reject(new NetError('address-taken', `Another page holds ${id}.`));
        else
          reject(new NetError('server-unreachable', `Cannot signal through ${peer.options.host}. Check its address.`));
      }
      hangUp = end;
      peer.on('error', ({ type }) => end(type));
      socket.removeAllListeners('message').on('message', (signal: Signal | null) => {
        heardAt = clock.now();
        if (signal?.type !== 'OPEN' && !signal?.src) return end(signal?.type);
        if (!isOpen) {
          isOpen = true;
          retryMs = RETRY_MS;
          stopTimer();
          stopTimer = every(clock, HEARTBEAT_MS, () => socket.send({ type: 'HEARTBEAT' }));
          resolve((message) => socket.send(message));
        }
        if (signal.src) onSignal(signal);
      });
    });
  }

  function ready(): Promise<Send> {
    if (!current) {
      cancelRetry?.();
      current = connect();
      current.catch((error: NetError) => error.code === 'unsupported' || retry());
    }
    return current;
  }

  return {
    ready,
    send(type, dst, payload) {
      // A lost signal shows as a call that times out, or as a restart that is tried again.
      current?.then(
        (send) => send({ type, dst, payload: { type: 'data', ...payload } }),
        () => {},
      );
    },
    doubt: (time) => heardAt < time && hangUp?.(),
    close() {
      closed = true;
      cancelRetry?.();
      hangUp?.();
    },
  };
}
