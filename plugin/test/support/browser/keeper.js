// Holds a network namespace open, and ends with its parent. A socket stays in the namespace where it was made, so
// passing listening sockets between the two processes is the only way in or out.
import { createServer } from 'node:net';
import { forward } from './forward.js';

process.on('disconnect', () => process.exit());
process.on('message', ({ port }, outsideListener) => {
  if (outsideListener) return forward(outsideListener, port);
  const listener = createServer().listen(port, '0.0.0.0', () =>
    process.send({ port }, listener, () => listener.close()),
  );
});
process.send('ready');
