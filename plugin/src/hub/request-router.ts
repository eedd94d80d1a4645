import { NetError, toNetError } from '../core/errors.js';
import { FAILURE, REDIRECT, REPLY, encodeFrame } from '../protocol/hub-messages.js';
import type { Hub } from './hub.js';
import { parseArguments, type Schema } from './schemas.js';
import type { Session } from './session.js';

export type Handler<Args> = (session: Session, args: Args) => unknown;

export interface Request {
  readonly id: number;
  readonly op: string;
  readonly args: unknown;
  /** The client has the replies to all requests below this one. */
  readonly awaited: number;
  readonly size: number;
}

const MAX_RUNNING = 512;

/** Checks each request against its limits and its schema, runs it once, and replies. */
export class RequestRouter {
  private readonly handlers = new Map<string, Handler<unknown>>();

  constructor(private readonly hub: Hub) {}

  add<Args>(op: string, schema: Schema<Args>, handler: Handler<Args>): void {
    this.handlers.set(op, (session, args) => handler(session, parseArguments(schema, args)));
  }

  run(session: Session, request: Request): void {
    const { id, op } = request;
    const { replies } = session;
    this.hub.counters.requests++;
    if (replies.running.has(id)) return;
    const withinBudget = this.charge(session, request.size);
    replies.forgetBelow(request.awaited);
    const earlier = replies.get(id);
    if (earlier) return session.send(earlier);
    const finish = (frame: Uint8Array): void => {
      replies.running.delete(id);
      replies.keep(id, frame);
      session.send(frame);
    };
    const succeed = (result: unknown): void => finish(encodeFrame(REPLY, [id, result ?? null]));
    const fail = (error: unknown): void => finish(this.failure(id, op, error));
    try {
      if (!withinBudget) {
        throw new NetError('rate-limited', 'Too many requests at once. Send what changes every frame as packets.');
      }
      const result = this.handlerOf(op)(session, request.args);
      if (typeof (result as Partial<Promise<unknown>> | null)?.then !== 'function') return succeed(result);
      replies.running.add(id);
      (result as Promise<unknown>).then(succeed).catch(fail);
    } catch (error) {
      fail(error);
    }
  }

  failure(id: number, op: string, error: unknown): Uint8Array {
    if (!(error instanceof NetError)) {
      this.hub.runtime.report(toNetError(error, 'server-error', `The request '${op}' failed`));
      return this.failure(id, op, new NetError('server-error', 'The server could not do this. Its log has the cause.'));
    }
    if (error.code !== REDIRECT) this.hub.counters.refusals++;
    return encodeFrame(FAILURE, [id, error.code, error.message]);
  }

  private charge({ budgets, replies }: Session, size: number): boolean {
    const now = this.hub.clock.now();
    return budgets.requests.take(now) && budgets.requestBytes.take(now, size) && replies.running.size < MAX_RUNNING;
  }

  private handlerOf(op: string): Handler<unknown> {
    const handler = this.handlers.get(op);
    if (handler) return handler;
    throw new NetError('unsupported', `This hub does not serve ${JSON.stringify(op.slice(0, 64))}. Update the server.`);
  }
}
