export { Room, Server } from '@colyseus/core';
export { WebSocketTransport } from '@colyseus/ws-transport';
