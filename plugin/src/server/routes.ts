import { STATUS_CODES, type RequestListener } from 'node:http';
import express, { type ErrorRequestHandler, type Request, type RequestHandler, type Response } from 'express';
import { describeError } from '../core/errors.js';
import { sameSecret } from '../hub/signer.js';
import { ROOM_NAME } from '../transports/colyseus/frames.js';
import { originRefusal } from './access.js';
import type { Balancer } from './balancer.js';
import type { HubHost } from './hub-host.js';
import { createMetrics } from './metrics.js';

/** Every process gives out the same seat, and takes it from any other. */
const SEAT = { name: ROOM_NAME, processId: ROOM_NAME, roomId: 'hub', sessionId: 'any' };
export const ROOM_PATH = `/${SEAT.processId}/${SEAT.roomId}`;

/** Under any prefix, since a proxy may leave its own in place. */
const MATCHMAKE_PATH = new RegExp(`/matchmake/joinOrCreate/${ROOM_NAME}$`);
const FORWARDING_HEADERS = ['forwarded', 'x-forwarded-for', 'x-real-ip'];

const later =
  (handle: (request: Request, response: Response) => Promise<unknown>): RequestHandler =>
  (request, response, next) =>
    void handle(request, response).catch(next);

/** Also lets a refused site read the answer, which holds nothing but the reason. */
const allowAnySite: RequestHandler = (request, response, next) => {
  response.set({
    'Access-Control-Allow-Origin': request.headers.origin ?? '*',
    // The SDK asks for this. The server sets and reads no cookie.
    'Access-Control-Allow-Credentials': 'true',
    'Access-Control-Allow-Headers': 'Content-Type, Authorization',
    'Access-Control-Max-Age': '86400',
    Vary: 'Origin',
  });
  if (request.method === 'OPTIONS') response.sendStatus(204);
  else next();
};

function mayReadMetrics({ headers, socket }: Request, token: string | undefined): boolean {
  if (token) return sameSecret(headers.authorization ?? '', `Bearer ${token}`);
  const isLocal = /^(::1$|(::ffff:)?127\.)/.test(socket.remoteAddress ?? '');
  return isLocal && !FORWARDING_HEADERS.some((name) => name in headers);
}

export function createRoutes(host: HubHost, files?: RequestHandler, balancer?: Balancer): RequestListener {
  const { hub, access, settings, backends } = host;
  const metrics = createMetrics(host);
  const app = express().disable('x-powered-by').disable('etag').set('query parser', false);

  app.use((_, response, next) => {
    response.set('X-Content-Type-Options', 'nosniff');
    next();
  });

  app.all(MATCHMAKE_PATH, allowAnySite);
  app.post(MATCHMAKE_PATH, express.json({ limit: 1024, inflate: false }), ({ headers, body }, response) => {
    if (!access.allowsOrigin(headers)) return void response.status(403).json({ error: originRefusal(headers.origin) });
    const pinned = (body as { pinned?: unknown } | undefined)?.pinned;
    response.json({ ...SEAT, publicAddress: pinned ? undefined : balancer?.elsewhere() });
  });

  app.get(
    '/healthz',
    later(async (_, response) => {
      const checks = await backends.health();
      const status = hub.cluster.draining ? 'draining' : Object.values(checks).every(Boolean) ? 'ok' : 'degraded';
      // A degraded process still runs its matches, and restarting it would mend nothing.
      response.status(status === 'draining' ? 503 : 200).set('Cache-Control', 'no-store');
      response.json({ status, ...checks });
    }),
  );

  app.get(
    '/metrics',
    later(async (request, response) => {
      if (mayReadMetrics(request, settings.metricsToken)) {
        return response.type(metrics.contentType).send(await metrics.metrics());
      }
      return response.status(403).type('text').send('Metrics need the server\'s "metricsToken" as a bearer token.\n');
    }),
  );

  if (files) app.use(files);
  app.get('/', (_, response) => void response.type('text').send('Scenelink is running. Give this URL to your game.\n'));
  app.use((_, response) => void response.sendStatus(404));
  app.use(((error: { status?: number }, _request, response, _next) => {
    const status = error.status && STATUS_CODES[error.status] ? error.status : 500;
    if (status >= 500) backends.log('error', `An HTTP request failed: ${describeError(error)}`);
    if (response.headersSent) response.destroy();
    else response.sendStatus(status);
  }) satisfies ErrorRequestHandler);
  return app;
}
