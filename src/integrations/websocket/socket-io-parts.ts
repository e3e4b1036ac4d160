// What is used of Socket.IO 4, so that neither it nor its types need to be installed. Its public middleware is not
// enough: it runs in the order in which it was added, and after the listeners of onAny().
import type { EventEmitter } from 'node:events';
import type { IncomingHttpHeaders } from 'node:http';
import type { Server } from 'node:net';

export interface Engine {
  readonly opts: { readonly transports?: readonly string[] };
  handleUpgrade(...args: unknown[]): void;
}

export interface IoServer {
  readonly httpServer?: Server;
  readonly engine?: Engine;
  readonly _opts?: { readonly connectionStateRecovery?: unknown };
  readonly _nsps?: ReadonlyMap<string, Namespace>;
  path(): string;
  on(event: 'new_namespace', listener: (namespace: Namespace) => void): unknown;
}

export interface Namespace extends EventEmitter {
  readonly name: string;
  readonly _fns: ((socket: IoSocket, next: (error?: Error) => void) => void)[];
  emitReserved(event: string, ...args: unknown[]): boolean;
}

export interface Packet {
  /** Present if the client waits for an acknowledgement. */
  readonly id?: number;
  readonly data: readonly unknown[];
}

export interface IoSocket extends EventEmitter {
  readonly nsp: Namespace;
  readonly connected: boolean;
  readonly conn: EventEmitter & { close(): unknown };
  readonly request?: object;
  readonly handshake: {
    readonly headers: IncomingHttpHeaders;
    readonly url?: string;
    readonly address: string;
    readonly secure: boolean;
    readonly auth: { readonly token?: unknown };
  };
  disconnect(): unknown;
  ack(id: number): (answer: unknown) => void;
  onack(packet: Packet): void;
  onevent(packet: Packet): void;
  /** Runs the middleware of `socket.use()`. */
  run(event: unknown[], done: (error?: Error) => void): void;
  emitReserved(event: string, ...args: unknown[]): boolean;
  /** Called when the socket disconnects, and when a middleware refuses it. */
  _cleanup(): void;
}
