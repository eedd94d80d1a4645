// #region link
import { NetError, type Transport } from 'scenelink';
import { serverless, type Callee, type Link, type Switchboard } from 'scenelink/transport';

function linkOver(channel: BroadcastChannel): Link {
  let open = true;
  const link: Link = {
    send: (bytes) => open && channel.postMessage(bytes),
    close() {
      if (open) channel.postMessage('bye');
      open = false;
      channel.close();
    },
  };
  channel.onmessage = ({ data }) => {
    if (data !== 'bye') return link.onmessage?.(data);
    link.close();
    link.onclose?.();
  };
  return link;
}
// #endregion

// #region claim
const nameOf = (address: string) => `scenelink:${address}`;

/** Resolves with a function that gives the address up, or with `null` if another page holds it. */
function claim(address: string): Promise<(() => void) | null> {
  return new Promise((resolve, reject) => {
    const hold = (lock: Lock | null) => (lock ? new Promise<void>((release) => resolve(release)) : resolve(null));
    navigator.locks.request(nameOf(address), { ifAvailable: true }, hold).catch(reject);
  });
}
// #endregion

// #region dial
interface Call {
  from: string;
  label: string;
  /** The name of the channel for this call alone. */
  line: string;
}

async function dial(from: string, to: string, label: string): Promise<Link> {
  const { held = [] } = await navigator.locks.query();
  if (!held.some(({ name }) => name === nameOf(to))) throw new NetError('peer-not-found', `Nobody is at ${to}.`);

  const line = new BroadcastChannel(crypto.randomUUID());
  const doorbell = new BroadcastChannel(nameOf(to));
  doorbell.postMessage({ from, label, line: line.name } satisfies Call);
  doorbell.close();

  return new Promise((resolve, reject) => {
    const fail = (code: string, message: string) => {
      linkOver(line).close();
      reject(new NetError(code, message));
    };
    const timer = setTimeout(() => fail('peer-unreachable', `${to} did not answer.`), 5000);
    line.onmessage = ({ data }) => {
      clearTimeout(timer);
      if (data === 'hello') resolve(linkOver(line));
      else fail('peer-refused', `${to} refused the call.`);
    };
  });
}
// #endregion

// #region listen
async function listen(address: string, callee: Callee): Promise<Switchboard> {
  // Opened first, so that no call is missed by a page that already holds the address.
  const doorbell = new BroadcastChannel(nameOf(address));
  const claiming = claim(address);
  doorbell.onmessage = async ({ data: call }: MessageEvent<Call>) => {
    if (!(await claiming)) return;
    const line = new BroadcastChannel(call.line);
    if (!callee.admit(call.from, call.label)) return linkOver(line).close();
    line.postMessage('hello');
    callee.accept(linkOver(line), call.from, call.label);
  };

  const release = await claiming;
  if (!release) {
    doorbell.close();
    throw new NetError('address-taken', `Another tab listens at ${address}.`);
  }
  return {
    dial: (to, label) => dial(address, to, label),
    close() {
      doorbell.close();
      release();
    },
  };
}

export const broadcastChannel = (): Transport => serverless({ name: 'broadcast-channel', realm: 'tabs', listen });
// #endregion
