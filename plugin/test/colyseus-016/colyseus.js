// From this folder these names lead to the 0.16 line.
export { Room, Server } from '@colyseus/core';
export { WebSocketTransport } from '@colyseus/ws-transport';
