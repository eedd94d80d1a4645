/** Keeps every WebSocket that the page opens in `sockets`, and every message that comes over them in `signals`. */
export function recordSockets() {
  window.sockets = [];
  window.signals = [];
  window.WebSocket = class extends WebSocket {
    constructor(...args) {
      super(...args);
      window.sockets.push(this);
      this.addEventListener('message', ({ data }) => {
        window.signals.push(typeof data === 'string' ? data : new TextDecoder().decode(data));
      });
    }
  };
}
