import { EventEmitter } from 'node:events';
import { STATUS_CODES, type IncomingMessage, type Server } from 'node:http';
import type { Duplex } from 'node:stream';
import express from 'express';
import { ExpressPeerServer } from 'peer';
import * as v from 'valibot';
import { WebSocketServer, type WebSocket } from 'ws';
import { describeError } from '../core/errors.js';
import { KeyedBuckets } from '../core/rate-limit.js';
import type { Log } from '../core/runtime.js';

/** Every WebSocket upgrade under this path belongs to signalling. */
export const SIGNALLING_PATH = '/peerjs';

const KIB = 1024;
const MAX_SIGNAL_BYTES = 16 * KIB;
const MAX_UNSENT_BYTES = 2048 * KIB;
const MAX_SOCKETS = 100_000;
const SWEEP_MS = 30_000;

/** For each address. A burst covers one member dialling a whole mesh of 250. */
const RATES = {
  sockets: { perSecond: 1, burst: 20 },
  signals: { perSecond: 200, burst: 5000 },
  bytes: { perSecond: 128 * KIB, burst: 2048 * KIB },
  /** PeerServer holds a signal for 5 s when its addressee is not connected. */
  heldBytes: { perSecond: 32 * KIB, burst: 512 * KIB },
};

const word = v.pipe(v.string(), v.minLength(1), v.maxLength(128));

/** Other fields are left behind, so nothing that is passed on can be nested deeply. */
const SIGNAL = v.variant('type', [
  v.object({ type: v.literal('HEARTBEAT') }),
  v.object({
    type: v.picklist(['OFFER', 'ANSWER', 'CANDIDATE', 'LEAVE']),
    dst: word,
    payload: v.object({
      connectionId: word,
      label: v.optional(v.string()),
      metadata: v.optional(v.object({ direct: v.optional(v.boolean()), restart: v.optional(v.boolean()) })),
      sdp: v.optional(v.object({ type: word, sdp: v.string() })),
      candidate: v.optional(
        v.object({
          candidate: v.string(),
          sdpMid: v.nullish(v.string()),
          sdpMLineIndex: v.nullish(v.number()),
          usernameFragment: v.nullish(v.string()),
        }),
      ),
    }),
  }),
]);

export interface SignallingOptions {
  httpServer: Server;
  /** Whether the ticket was issued for this address, and is still good. */
  verifyTicket(address: string, ticket: string): boolean;
  /** Whether the two addresses share a lobby. */
  maySignal(from: string, to: string): boolean;
  /** `origin` is undefined for a client that is not a browser. */
  isOriginAllowed(origin: string | undefined): boolean;
  log: Log;
}

interface Caller {
  readonly socket: WebSocket;
  readonly ticket: string;
  /** Stands in for the socket before PeerServer, which so hears only what passed the checks. */
  readonly screened: EventEmitter;
  signalledAt: number;
}

/** Runs `start`, and returns a function that stops its timers. PeerServer re-arms two for ever and cannot be closed. */
function captureTimers(start: () => void): () => void {
  const timers = new Set<NodeJS.Timeout>();
  function capturing(run: () => void): void {
    const original = globalThis.setTimeout;
    globalThis.setTimeout = ((callback: () => void, ms: number) => {
      const timer = original(() => timers.delete(timer) && capturing(callback), ms);
      timers.add(timer);
      return timer;
    }) as typeof setTimeout;
    try {
      run();
    } finally {
      globalThis.setTimeout = original;
    }
  }
  capturing(start);
  return () => timers.forEach((timer) => clearTimeout(timer));
}

/** Serves PeerServer on a shared port, to holders of a ticket only. None of its HTTP routes is served. */
export function attachSignalling(options: SignallingOptions): { close(): void } {
  const { httpServer, log } = options;
  const callers = new Map<string, Caller>();
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_SIGNAL_BYTES });
  const budgets = {
    sockets: new KeyedBuckets(RATES.sockets),
    signals: new KeyedBuckets(RATES.signals),
    bytes: new KeyedBuckets(RATES.bytes),
    heldBytes: new KeyedBuckets(RATES.heldBytes),
  };

  const peerServer = ExpressPeerServer(httpServer, {
    concurrent_limit: MAX_SOCKETS,
    createWebSocketServer: () => sockets,
  });
  peerServer.on('error', (error) => log('warn', `Signalling failed: ${describeError(error)}`));
  const stopTimers = captureTimers(() => express().use(peerServer));
  const sweeper = setInterval(sweep, SWEEP_MS).unref();

  /** A check that throws has not been passed. */
  function passes(check: () => boolean): boolean {
    try {
      return check();
    } catch (error) {
      log('error', `A signalling check threw: ${describeError(error)}`);
      return false;
    }
  }

  function drop(address: string, caller = callers.get(address)): void {
    if (!caller || callers.get(address) !== caller) return;
    callers.delete(address);
    caller.screened.emit('close');
    caller.socket.terminate();
  }

  /** A member whose ticket ran out comes back with a new one. Anyone else stays out. */
  function sweep(): void {
    const now = performance.now();
    for (const buckets of Object.values(budgets)) buckets.sweep(now);
    for (const [address, { ticket, signalledAt }] of callers) {
      if (now - signalledAt > SWEEP_MS && !passes(() => options.verifyTicket(address, ticket))) drop(address);
    }
  }

  function send(socket: WebSocket, text: string): void {
    if (socket.bufferedAmount < MAX_UNSENT_BYTES) socket.send(text);
  }

  function screen(from: string, caller: Caller, data: Buffer): void {
    const now = performance.now();
    if (!budgets.signals.take(from, now) || !budgets.bytes.take(from, now, data.length)) throw new Error('too fast');
    const parsed = v.safeParse(SIGNAL, JSON.parse(data.toString()));
    if (!parsed.success) throw new Error('not a signal');
    const signal = parsed.output;
    // A page signals to itself to see whether its socket still works.
    if (signal.type !== 'HEARTBEAT' && signal.dst !== from) {
      const { dst, payload } = signal;
      caller.signalledAt = now;
      if (!passes(() => options.maySignal(from, dst))) {
        // The same answer whether or not anyone holds the address.
        const refusal = { type: 'LEAVE', src: dst, payload: { connectionId: payload.connectionId } };
        if (signal.type === 'OFFER') send(caller.socket, JSON.stringify(refusal));
        return;
      }
      if (!callers.has(dst) && !budgets.heldBytes.take(from, now, data.length)) return;
    }
    caller.screened.emit('message', JSON.stringify(signal));
  }

  function register(address: string, ticket: string, socket: WebSocket): void {
    // The ticket proves the address, so a socket that still holds it is the same member's stale one.
    drop(address);
    const screened = Object.assign(new EventEmitter(), {
      send: (text: string) => send(socket, text),
      close: () => drop(address, caller),
    });
    const caller: Caller = { socket, ticket, screened, signalledAt: performance.now() };
    const refuse = (reason: string): void => {
      log('debug', `Closed the signalling socket of ${address}: ${reason}`);
      screened.close();
    };
    callers.set(address, caller);
    socket.on('close', screened.close);
    socket.on('error', (error) => refuse(error.message));
    socket.on('ping', () => budgets.signals.take(address, performance.now()) || refuse('too fast'));
    socket.on('message', (data: Buffer) => {
      try {
        if (callers.get(address) === caller) screen(address, caller, data);
      } catch (error) {
        refuse(error instanceof SyntaxError ? 'not JSON' : describeError(error));
      }
    });
    const query = new URLSearchParams({ key: 'peerjs', id: address, token: 'verified' });
    sockets.emit('connection', screened, { url: `/?${query}` });
  }

  function upgrade(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    const [path = '', search] = (request.url ?? '').split('?');
    if (path !== SIGNALLING_PATH && !path.startsWith(`${SIGNALLING_PATH}/`)) return;
    const refuse = (status: number): void => {
      stream.on('error', () => stream.destroy());
      stream.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`, () => stream.destroy());
    };
    const query = new URLSearchParams(search);
    const [[address, ...otherIds], [ticket, ...otherTokens]] = [query.getAll('id'), query.getAll('token')];
    if (path !== `${SIGNALLING_PATH}/peerjs`) return refuse(404);
    if (!address || !ticket || otherIds.length + otherTokens.length > 0) return refuse(400);
    if (!passes(() => options.isOriginAllowed(request.headers.origin))) return refuse(403);
    if (!passes(() => options.verifyTicket(address, ticket))) return refuse(401);
    if (!budgets.sockets.take(address, performance.now())) return refuse(429);
    sockets.handleUpgrade(request, stream, head, (socket) => register(address, ticket, socket));
  }

  httpServer.on('upgrade', upgrade);
  return {
    close() {
      httpServer.off('upgrade', upgrade);
      clearInterval(sweeper);
      stopTimers();
      for (const address of callers.keys()) drop(address);
      sockets.close();
    },
  };
}
