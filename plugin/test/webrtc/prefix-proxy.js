import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { connect } from 'node:net';

/** Serves a port of the loopback under a path prefix and nowhere else, as a reverse proxy does. */
export async function startPrefixProxy(prefix, port) {
  const inner = ({ url }) => (url.startsWith(`${prefix}/`) ? url.slice(prefix.length) : undefined);
  const sockets = new Set();
  const proxy = createServer((request, response) => {
    const { method, headers } = request;
    if (!inner(request)) return response.writeHead(404).end();
    const onward = send({ host: '127.0.0.1', port, path: inner(request), method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(onward).on('error', () => response.destroy());
  });
  proxy.on('connection', (socket) => sockets.add(socket));
  proxy.on('upgrade', (request, near) => {
    if (!inner(request)) return near.destroy();
    const far = connect(port, '127.0.0.1');
    const headers = Object.entries(request.headers).map(([name, value]) => `${name}: ${value}\r\n`);
    far.write(`GET ${inner(request)} HTTP/1.1\r\n${headers.join('')}\r\n`);
    sockets.add(far);
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  return {
    port: proxy.address().port,
    close() {
      proxy.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
