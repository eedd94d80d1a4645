import type { PeerOptions } from 'peerjs';
import { NetError, toNetError } from '../../core/errors.js';
import { randomId } from '../../core/random.js';
import type { Runtime } from '../../core/runtime.js';
import type { Callee, IceServer, Link, RelayPolicy, Switchboard } from '../../protocol/transport.js';
import { startCall, type Call } from './call.js';
import { createSignaller, type Signal } from './signaller.js';

/** Incoming calls are refused beyond these counts of calls not yet open. Chromium allows 500 connections in all. */
const MAX_PENDING = 256;
const MAX_PENDING_PER_PEER = 16;

export interface SwitchboardOptions {
  readonly address: string;
  /** Goes before every address to make its PeerJS id. */
  readonly prefix: string;
  readonly callee: Callee;
  readonly runtime: Runtime;
  /** Asked each time that signalling connects. */
  locate(): Promise<PeerOptions>;
  /** Asked for each call. */
  iceServers(): Promise<IceServer[]>;
}

export interface PeerSwitchboard extends Switchboard {
  /** Resolves once the address is held. */
  ready(): Promise<unknown>;
}

interface Entry extends Call {
  readonly peer: string;
  /** The latest signal from the other end. */
  heard?: Signal;
}

/** Makes and takes WebRTC calls through a PeerServer. Open links outlive both signalling and the switchboard. */
export function createSwitchboard(options: SwitchboardOptions): PeerSwitchboard {
  const { prefix, callee, iceServers } = options;
  const { clock, random, report } = options.runtime;
  const calls = new Map<string, Entry>();
  const signaller = createSignaller(prefix + options.address, options.locate, clock, (signal) => {
    try {
      route(signal);
    } catch (error) {
      report(toNetError(error, 'malformed-packet', 'A signal could not be read'));
    }
  });
  const pending = (): Entry[] => [...calls.values()].filter((call) => !call.isOpen());

  function start(
    peer: string,
    connectionId: string,
    label: string,
    relay: RelayPolicy,
    onOpen: (link: Link) => void,
    onDialEnd?: (error: NetError) => void,
  ): Entry {
    const key = `${peer} ${connectionId}`;
    const call = startCall({
      clock,
      relay,
      isCaller: !!onDialEnd,
      iceServers: () => signaller.ready().then(iceServers),
      signal: (type, payload) =>
        signaller.send(type, peer, {
          connectionId,
          ...payload,
          ...(type === 'OFFER' && { label, reliable: true, serialization: 'raw' }),
        }),
      onOpen,
      onEnd(error) {
        calls.delete(key);
        if (!call.isOpen()) signaller.send('LEAVE', peer, { connectionId });
        onDialEnd?.(error);
      },
    });
    const entry = { ...call, peer };
    calls.set(key, entry);
    return entry;
  }

  function route(signal: Signal): void {
    const { type, src: peer = '', payload } = signal;
    const { connectionId, label, metadata } = payload ?? {};
    if (type === 'EXPIRE') {
      const error = new NetError('peer-not-found', `Nobody is at ${peer}. Check the code, or try again.`);
      for (const call of pending()) if (call.peer === peer && !call.heard) call.end(error);
    }
    if (typeof connectionId !== 'string' || !peer.startsWith(prefix)) return;

    let call = calls.get(`${peer} ${connectionId}`);
    if (!call && type === 'OFFER' && typeof label === 'string') {
      const from = peer.slice(prefix.length);
      const waiting = pending();
      const hasRoom =
        waiting.length < MAX_PENDING && waiting.filter((each) => each.peer === peer).length < MAX_PENDING_PER_PEER;
      const relay = hasRoom && !metadata?.restart && callee.admit(from, label);
      // An end that rules out TURN rules it out for both, or the other's relay could pass for a direct address.
      const direct = relay === 'never' && !metadata?.direct;
      if (!relay || direct || (relay === 'force' && metadata?.direct)) {
        return signaller.send('LEAVE', peer, { connectionId, metadata: { direct } });
      }
      call = start(peer, connectionId, label, metadata?.direct ? 'never' : relay, (link) =>
        callee.accept(link, from, label),
      );
    }
    if (!call) return;
    call.heard = signal;
    if (type === 'LEAVE')
      call.end(new NetError('peer-refused', 'The other player refused the link, or gave up on it.'));
    else call.receive(payload!);
  }

  function dial(address: string, label: string, relay: RelayPolicy): Promise<Link> {
    return new Promise((resolve, reject) => {
      const call = start(prefix + address, `dc_${randomId(random, 12)}`, label, relay, resolve, (error) => {
        const { heard } = call;
        if (call.isOpen()) return;
        if (relay === 'allow' && heard?.type === 'LEAVE' && heard.payload?.metadata?.direct)
          resolve(dial(address, label, 'never'));
        else reject(error);
      });
    });
  }

  // A failure here is met again by whoever dials.
  void signaller.ready();
  return {
    ready: signaller.ready,
    dial,
    close() {
      signaller.close();
      for (const call of pending()) call.end(new NetError('closed', 'The transport was closed.'));
    },
  };
}
