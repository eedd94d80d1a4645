import { createNamespace } from './namespace.js';

/** Where browsers outside any home sit. A page loaded from it is not a secure context. */
export const LAN_ADDRESS = '10.99.0.1';

/** The addresses of servers, as homes see them. Telling kinds of NAT apart takes two. */
export const PUBLIC_ADDRESSES = ['198.51.100.1', '198.51.100.2'];

export const HOME_KINDS = ['open', 'cone', 'symmetric', 'no-udp'];

const bringUp = (device, address) => `ip addr add ${address}/24 dev ${device}; ip link set ${device} up`;

const routerRules = (kind) => `table ip router {
  chain translate { type nat hook postrouting priority 100; oifname wan masquerade ${kind === 'symmetric' ? 'fully-random' : ''}; }
  chain inbound { type filter hook input priority 0; iifname wan ct state new drop; }
  chain through { type filter hook forward priority 0; ${kind === 'no-udp' ? 'meta l4proto udp drop;' : ''} }
}`;

/** A private internet with no way out, to which homes can be added. */
export async function createNetwork() {
  const internet = await createNamespace();
  const namespaces = [internet];
  let homeCount = 0;
  // Browsers gather candidates only on an interface with a default route. This one leads nowhere.
  internet.run(`
    ip link add lan type veth peer name nowhere; ${bringUp('lan', LAN_ADDRESS)}; ip link set nowhere up
    ip route add default via 10.99.0.254 dev lan
    ip link add backbone type bridge; ${PUBLIC_ADDRESSES.map((address) => bringUp('backbone', address)).join('; ')}`);

  async function addNamespace() {
    const namespace = await createNamespace(internet);
    namespaces.push(namespace);
    return namespace;
  }

  async function addHome(kind) {
    if (!HOME_KINDS.includes(kind)) throw new Error(`Unknown kind of home: ${kind}`);
    const number = ++homeCount;
    const publicAddress = `198.51.100.${10 + number}`;
    const edge = await addNamespace();
    internet.run(
      `ip link add w${number} type veth peer name wan netns ${edge.pid}; ip link set w${number} master backbone up`,
    );
    edge.run(`${bringUp('wan', publicAddress)}; ip route add default via 198.51.100.254`);
    /** Cuts the home off or joins it again, further up the line than its own machines can see. */
    const setOnline = (online) => internet.run(`ip link set w${number} ${online ? 'master backbone' : 'nomaster'}`);
    if (kind === 'open') return { ...edge, kind, setOnline };

    const home = await addNamespace();
    const [gateway, address] = [`192.168.${number}.1`, `192.168.${number}.2`];
    edge.run(`
      ip link add lan type veth peer name eth0 netns ${home.pid}; ${bringUp('lan', gateway)}
      echo 1 > /proc/sys/net/ipv4/ip_forward; nft '${routerRules(kind)}'`);
    home.run(`${bringUp('eth0', address)}; ip route add default via ${gateway}`);
    return { ...home, kind, setOnline };
  }

  return { internet, addHome, close: () => Promise.all(namespaces.map((namespace) => namespace.close())) };
}

/** Drops a share of the packets that arrive in a namespace and fit an nftables `match`. Returns a function that stops. */
export function dropPackets(namespace, { match = 'meta l4proto udp', percent = 100 } = {}) {
  const share = percent < 100 ? `numgen random mod 100 < ${percent}` : '';
  namespace.run(
    `nft 'table ip loss { chain inbound { type filter hook input priority 0; ${match} ${share} drop; }; }'`,
  );
  return () => namespace.run('nft destroy table ip loss 2>/dev/null || nft delete table ip loss 2>/dev/null || true');
}
