export { secureEventStream } from './event-stream.js';
export type { ConnectionOptions, HandshakeOptions } from './options.js';
export { secureSocketIo } from './socket-io.js';
export type { SocketIoOptions } from './socket-io.js';
export { secureWebSockets } from './web-sockets.js';
