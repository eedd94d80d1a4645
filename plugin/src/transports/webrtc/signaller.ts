import type { PeerOptions } from 'peerjs';
import { every, type Cancel, type Clock } from '../../core/clock.js';
import { NetError } from '../../core/errors.js';

const RETRY_MS = 250;
const MAX_RETRY_MS = 8000;
const TICK_MS = 1000;
/** Counted in ticks, so that a page that stalls does not blame the server. */
const PATIENCE = { connecting: 8, open: 3 };
/** PeerJS has a heartbeat of its own, but on a timer that a hidden tab slows down. */
const HEARTBEAT_TICKS = 20;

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
  /** A signal may be lost, or come twice. */
  send(type: string, to: string, payload: Payload): void;
  close(): void;
}

type Send = (message: { type: string; dst: string; payload: object }) => void;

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
    let isOpen = false;
    let ticks = 0;
    /** The tick since which a word from the server is due. */
    let awaitedSince: number | undefined = 0;

    return new Promise((resolve, reject) => {
      // A dead socket can look open for minutes, and PeerServer does not greet one who returns while the old socket
      // lingers. A signal to oneself tells whether a socket works.
      const stopTimer = every(clock, TICK_MS, () => {
        if (++ticks % HEARTBEAT_TICKS === 0) {
          socket.send({ type: 'HEARTBEAT' });
          awaitedSince ??= ticks;
        }
        if (awaitedSince === undefined) return;
        if (ticks - awaitedSince > (isOpen ? PATIENCE.open : PATIENCE.connecting)) end();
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
        awaitedSince = undefined;
        if (signal?.type !== 'OPEN' && !signal?.src) return end(signal?.type);
        if (!isOpen) {
          isOpen = true;
          retryMs = RETRY_MS;
          resolve((message) => {
            if (message.type === 'OFFER') awaitedSince ??= ticks;
            socket.send(message);
          });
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
      current?.then(
        (send) => send({ type, dst, payload: { type: 'data', ...payload } }),
        () => {},
      );
    },
    close() {
      closed = true;
      cancelRetry?.();
      hangUp?.();
    },
  };
}
