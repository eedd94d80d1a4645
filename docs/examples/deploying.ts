import { hybrid } from 'scenelink/hybrid';
import { peerjs } from 'scenelink/peerjs';

export function withServer() {
  // #region with-server
  const transport = hybrid({ url: 'https://play.example.com' });
  // #endregion
  return transport;
}

export function withoutServer() {
  // #region without-server
  const transport = peerjs({
    host: 'play.example.com',
    port: 9000,
    iceServers: [{ urls: 'stun:play.example.com:3478' }],
  });
  // #endregion
  return transport;
}
