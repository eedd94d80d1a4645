import { createNet, type Net } from 'scenelink';
import { hybrid } from 'scenelink/hybrid';
import { peerjs } from 'scenelink/peerjs';

export function choose() {
  // #region choose
  const net = createNet({ transport: hybrid({ url: 'https://play.example.com' }) });
  // #endregion
  return net;
}

export function withFreshCredentials() {
  // #region credentials
  const transport = peerjs({
    host: 'play.example.com',
    iceServers: async () => (await fetch('/ice-servers')).json(),
  });
  // #endregion
  return transport;
}

export async function warn(net: Net, show: (text: string) => void) {
  // #region nat
  const nat = await net.detectNat();
  if (nat === 'symmetric' || nat === 'udp-blocked') show('Your network may add some delay.');
  // #endregion
}
