import { connect } from 'node:net';

/** Joins each connection of `listener` to a port on this process's loopback. Returns a function that ends it all. */
export function forward(listener, port) {
  const sockets = new Set();
  const join = (from, to) => {
    sockets.add(from);
    from.setNoDelay().pipe(to);
    from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
  };
  listener.on('connection', (near) => {
    const far = connect(port, '127.0.0.1');
    join(near, far);
    join(far, near);
  });
  return () => {
    listener.close();
    for (const socket of sockets) socket.destroy();
  };
}
