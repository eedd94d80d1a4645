// A bare switchboard, with none of the routing and resending that Scenelink puts above it.
import { secureRandom } from '../../../src/core/random.js';
import { createSystemClock } from '../../../src/core/system-clock.js';
import { listen } from '../../../src/transports/peerjs/listen.js';

const runtime = { clock: createSystemClock(), random: secureRandom, log() {}, report: reportError };

function hold(link, details) {
  Object.assign(window, { link, details, received: [], linkClosed: false });
  link.onmessage = (bytes) => window.received.push(bytes);
  link.onclose = () => (window.linkClosed = true);
}

const codeOf = (promise) =>
  promise.then(
    () => 'ok',
    (error) => error.code ?? String(error),
  );

Object.assign(window, {
  listen(options, address, relay = 'allow') {
    const callee = {
      admit: (_from, label) => (label === 'unwanted' ? null : relay),
      accept: (link, ...details) => hold(link, details),
    };
    return codeOf(listen(options, address, callee, { relay, runtime }).then((board) => (window.board = board)));
  },
  dial: (address, relay = 'allow', label = 'game') => codeOf(window.board.dial(address, label, relay).then(hold)),
  /** Sends the numbers from `from` up to `to`, one a message. */
  async count(from, to, reliable, pauseMs = 0) {
    for (let number = from; number < to; number++) {
      window.link.send(new Uint8Array(Uint32Array.of(number).buffer), reliable);
      if (pauseMs) await new Promise((resolve) => setTimeout(resolve, pauseMs));
    }
  },
  numbers: () => window.received.map((bytes) => new DataView(bytes.buffer).getUint32(0, true)),
});
