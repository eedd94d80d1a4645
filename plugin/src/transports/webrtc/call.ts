import { every, type Cancel, type Clock } from '../../core/clock.js';
import { NetError, toNetError } from '../../core/errors.js';
import type { IceServer, Link, RelayPolicy } from '../../protocol/transport.js';
import { isViaTurn, stunServers } from './ice.js';
import { openLanes, type Lanes } from './lanes.js';
import type { Payload } from './signaller.js';

const OPEN_TIMEOUT_MS = 12_000;
/** How long `close` waits for reliable messages to leave. */
const FLUSH_TIMEOUT_MS = 10_000;
/** An offer or its answer is lost when either end has to replace its signalling socket. */
const OFFER_AGAIN_MS = 1500;
const RESTART_EVERY_MS = 3000;
const MAX_RESTARTS = 5;
const ROUTE_CHECK_MS = 2000;

export interface CallOptions {
  readonly clock: Clock;
  readonly relay: RelayPolicy;
  /** Only the caller makes offers, so that two never cross. */
  readonly isCaller: boolean;
  iceServers(): Promise<IceServer[]>;
  signal(type: string, payload: Payload): void;
  onOpen(link: Link): void;
  /** Called once, whether or not the call ever opened. */
  onEnd(error: NetError): void;
}

export interface Call {
  readonly isOpen: () => boolean;
  receive(payload: Payload): void;
  end(error?: NetError): void;
}

const unreachable = (): NetError =>
  new NetError('peer-unreachable', 'No WebRTC route to the other player. Check the STUN and TURN servers.');

/** One WebRTC connection from its first signal to its end. */
export function startCall({ clock, relay, isCaller, iceServers, signal, onOpen, onEnd }: CallOptions): Call {
  let connection: RTCPeerConnection | undefined;
  let lanes: Lanes;
  let isOpen = false;
  let isClosing = false;
  let isEnded = false;
  let viaTurn = false;
  let mayUseTurn = false;
  let checkedAt = 0;
  /** What arrives before the link's holder has had the chance to listen. */
  let early: Uint8Array[] | undefined = [];
  let cancelDeadline = clock.after(OPEN_TIMEOUT_MS, end);
  let stopRestarts: Cancel | undefined;
  const stopOffers = every(clock, OFFER_AGAIN_MS, () => awaitsAnswer() && signalDescription('OFFER'));

  const link: Link = {
    send: (bytes, reliable) => lanes.send(bytes, reliable),
    close() {
      if (isClosing || isEnded) return;
      isClosing = true;
      lanes.reliable.close();
      cancelDeadline = clock.after(stopRestarts ? 0 : FLUSH_TIMEOUT_MS, end);
    },
    get bufferedBytes() {
      return lanes.reliable.bufferedAmount;
    },
    get viaTurn() {
      if (clock.now() - checkedAt > ROUTE_CHECK_MS) void checkRoute();
      return viaTurn;
    },
  };

  function end(error = unreachable()): void {
    if (isEnded) return;
    if (isOpen) releaseEarly();
    isEnded = true;
    cancelDeadline();
    stopOffers();
    stopRestarts?.();
    connection?.close();
    onEnd(error);
    if (!isClosing) link.onclose?.();
  }

  function deliver(bytes: Uint8Array): void {
    if (early) early.push(bytes);
    else if (!isClosing && !isEnded) link.onmessage?.(bytes);
  }

  function releaseEarly(): void {
    const messages = early;
    early = undefined;
    messages?.forEach(deliver);
  }

  async function checkRoute(): Promise<void> {
    checkedAt = clock.now();
    if (mayUseTurn) viaTurn = await isViaTurn(connection!).catch(() => viaTurn);
  }

  function noteCandidate({ candidate }: RTCIceCandidateInit): boolean {
    const isTurn = / typ relay/.test(candidate ?? '');
    mayUseTurn ||= isTurn;
    return isTurn;
  }

  async function configuration(): Promise<RTCConfiguration> {
    const servers = await iceServers();
    return {
      iceServers: relay === 'never' ? stunServers(servers) : servers,
      iceTransportPolicy: relay === 'force' ? 'relay' : 'all',
    };
  }

  async function describe(type: string): Promise<void> {
    await connection!.setLocalDescription();
    signalDescription(type);
  }

  function awaitsAnswer(): boolean {
    return connection?.signalingState === 'have-local-offer';
  }

  /** The description holds the candidates gathered so far, so one that is sent again makes up for those too. */
  function signalDescription(type: string): void {
    signal(type, { sdp: connection!.localDescription, metadata: { direct: relay === 'never', restart: isOpen } });
  }

  function watchState(): void {
    if (connection!.connectionState === 'connected') {
      stopRestarts?.();
      stopRestarts = undefined;
    } else if (isOpen && !stopRestarts) {
      let restarts = 0;
      stopRestarts = every(clock, RESTART_EVERY_MS, () => (++restarts > MAX_RESTARTS ? end() : restart()));
      // A restart on a sound route also passes through `connecting`.
      if (connection!.connectionState !== 'connecting') restart();
    }
  }

  function restart(): void {
    // TURN credentials may have run out since the last gathering.
    configuration()
      .then((fresh) => connection!.setConfiguration(fresh))
      .catch(() => {});
    if (!isCaller) return;
    connection!.restartIce();
    // With an offer still unanswered, the browser does not ask for another.
    if (awaitsAnswer()) step(() => describe('OFFER'));
  }

  /** Negotiation goes one step at a time. A step that fails ends a call that is not open yet. */
  let steps: Promise<unknown> = Promise.resolve();
  function step(action: () => Promise<unknown>): void {
    steps = steps
      .then(() => isEnded || action())
      .catch((error) => isOpen || end(toNetError(error, 'peer-unreachable', 'WebRTC failed')));
  }

  step(async () => {
    const settings = await configuration();
    if (isEnded) return;
    connection = new RTCPeerConnection(settings);
    connection.onconnectionstatechange = watchState;
    connection.onnegotiationneeded = () => isCaller && step(() => describe('OFFER'));
    connection.onicecandidate = ({ candidate }) => {
      if (!candidate?.candidate) return;
      noteCandidate(candidate);
      signal('CANDIDATE', { candidate });
    };
    lanes = openLanes(connection, deliver, () => end());
    lanes.reliable.onopen = async () => {
      await checkRoute();
      if (isEnded || isOpen) return;
      isOpen = true;
      cancelDeadline();
      stopOffers();
      clock.after(0, releaseEarly);
      onOpen(link);
    };
  });

  return {
    isOpen: () => isOpen,
    end,
    receive: ({ sdp, candidate, metadata }) =>
      step(async () => {
        if (candidate && !(noteCandidate(candidate) && relay === 'never')) {
          // One candidate that this browser cannot use does not spoil the rest.
          await connection!.addIceCandidate(candidate).catch(() => {});
        } else if (sdp?.type === (isCaller ? 'answer' : 'offer')) {
          const isRepeat = isCaller ? !awaitsAnswer() : isOpen && !metadata?.restart;
          if (isRepeat) return;
          noteCandidate({ candidate: sdp.sdp });
          await connection!.setRemoteDescription(sdp);
          if (!isCaller) await describe('ANSWER');
        }
      }),
  };
}
