// A page that connects as docs/tutorials/deploying.md says.
import { createNet } from 'scenelink';
import * as transports from '../../../docs/examples/deploying.ts';

const net = createNet({ transport: transports[location.hash.slice(1)]() });

window.enter = async (code) => {
  const lobby = (window.lobby = await (code ? net.lobbies.join(code) : net.lobbies.create()));
  lobby.p2p.on('packet', ({ data }) => (window.heard = data[0]));
  return lobby.code;
};
