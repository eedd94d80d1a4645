// A studio's own Colyseus server with default settings, on which Scenelink is mounted.
// Arguments: the URL of a module that exports its Colyseus, and Scenelink's options as JSON.
import { mountOnColyseus } from 'scenelink/server';

const { Room, Server, WebSocketTransport } = await import(process.argv[2]);

class EchoRoom extends Room {
  onCreate() {
    this.onMessage('say', (client, text) => client.send('said', text));
  }
}

const transport = new WebSocketTransport();
const server = new Server({ transport, greet: false });
server.define('echo', EchoRoom);
const scenelink = await mountOnColyseus(server, { Room, ...JSON.parse(process.argv[3]) });
server.onBeforeShutdown(() => scenelink.drain());
await server.listen(0, '127.0.0.1');
console.log(`http://127.0.0.1:${transport.server.address().port}`);
