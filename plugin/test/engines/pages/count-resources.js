/** Runs in a page before its scripts. `openResources()` then counts the sockets, workers, links and timers in use. */
export function countResources() {
  const [sockets, workers, timers] = [new Set(), new Set(), new Set()];
  window.WebSocket = class extends WebSocket {
    constructor(...args) {
      super(...args);
      sockets.add(this);
    }
  };
  window.Worker = class extends Worker {
    constructor(...args) {
      super(...args);
      workers.add(this);
    }
    terminate() {
      workers.delete(this);
      super.terminate();
    }
  };
  for (const kind of ['Timeout', 'Interval']) {
    const [set, clear] = [window[`set${kind}`], window[`clear${kind}`]];
    window[`set${kind}`] = (callback, ...rest) => {
      const id = set((...args) => (kind === 'Timeout' && timers.delete(id), callback(...args)), ...rest);
      timers.add(id);
      return id;
    };
    window[`clear${kind}`] = (id) => (timers.delete(id), clear(id));
  }
  window.openResources = () => ({
    sockets: [...sockets].filter(({ readyState }) => readyState !== WebSocket.CLOSED).length,
    links: window.peerConnections.filter(({ signalingState }) => signalingState !== 'closed').length,
    workers: workers.size,
    timers: timers.size,
  });
}
