/** Collects the first argument of each such event. */
export function record(emitter, event) {
  const events = [];
  emitter.on(event, (first) => events.push(first));
  return events;
}

/** Returns a function that gives what the watcher was last told of the other player. */
export function lastSeen(watcher, other) {
  const changes = record(watcher.friends, 'change');
  return () => changes.findLast(({ playerId }) => playerId === other.playerId);
}

export async function befriend({ run }, a, b) {
  await run(a.friends.request(b.playerId));
  await run(b.friends.accept(a.playerId));
}

/** Follows a ticket: `lobby` or `error` is set when it ends. */
export function issue(net, options) {
  const ticket = {};
  net.matchmaking.findMatch({ profile: 'duel', ...options }).then(
    (lobby) => (ticket.lobby = lobby),
    (error) => (ticket.error = error.code),
  );
  return ticket;
}

export const ended = (...tickets) => tickets.every(({ lobby, error }) => lobby || error);
