import { ServerResponse, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { Writable } from 'node:stream';
import type { Request, Response } from 'express';
import type { Chain } from '../../builder/assemble-chain.js';
import { runInContext } from '../../core/context.js';
import { AccessDeniedError, HttpError, ServiceError } from '../../core/errors.js';
import { sourceOf } from '../../login/csrf/origin-check.js';
import { exchangeOf, whileHandshaking, type Exchange } from '../../web/exchange.js';
import { compileOrigins } from '../../web/origins.js';
import { sendError } from '../../web/send-error.js';
import type { HandshakeSettings } from './options.js';

interface Outcomes {
  accept(exchange: Exchange): void;
  /** Receives the bytes of a refusal's HTTP response. */
  write?(chunk: Buffer): void;
  /** Follows a refusal. Under express-ws, a route's guard can still refuse after `accept`. */
  refuse(status: number): void;
}

const TIMEOUT = 30_000;

/** Takes a handshake through the app: the middleware ahead of the chain, the chain, and the guards on its path. */
export function runHandshake(req: IncomingMessage, settings: HandshakeSettings, outcomes: Outcomes): void {
  const res = responseTo(req, outcomes);
  let isWaiting = true;
  const settle = (): void => {
    isWaiting = false;
    clearTimeout(timer);
  };
  const timer = setTimeout(() => {
    settle();
    outcomes.refuse(503);
  }, TIMEOUT).unref();
  req.socket.once('close', settle);
  res.once('finish', () => {
    settle();
    outcomes.refuse(res.statusCode);
  });

  const finishHandshake = whileHandshaking(req);
  settings.app.handle(req, res, (error) => {
    if (!isWaiting || res.headersSent) return;
    const refusal = error ? asRefusal(error) : objectionTo(req as Request, settings);
    if (refusal) return sendError(req as Request, res as Response, refusal);
    settle();
    finishHandshake();
    const exchange = exchangeOf(req) as Exchange;
    exchange.connection = 'open';
    // A timer lets the 'close' listeners run first.
    req.socket.once('close', () => setTimeout(() => (exchange.connection = 'closed')).unref());
    runInContext(exchange, () => outcomes.accept(exchange));
  });
}

/** Node makes no response for a handshake. This one is not tied to the socket, which the WebSocket library needs. */
function responseTo(req: IncomingMessage, outcomes: Outcomes): ServerResponse {
  const sink = new Writable({
    write(chunk: Buffer, _encoding, done) {
      outcomes.write?.(chunk);
      done();
    },
  });
  const res = new ServerResponse(req);
  res.shouldKeepAlive = false;
  res.assignSocket(sink as Socket);
  req.socket.once('close', () => sink.destroy());
  return res;
}

function objectionTo(req: Request, { trustedOrigins }: HandshakeSettings): HttpError | undefined {
  const exchange = exchangeOf(req);
  if (!exchange?.clearance) {
    return new AccessDeniedError('No security chain covers this connection. Call app.use(security).', {
      code: 'ERR_NO_CHAIN',
    });
  }
  // Browsers let a page of any origin open a WebSocket, and send the user's cookies with it.
  const source = sourceOf(req, [...trustedOrigins, ...originsTrustedBy(exchange.chain as Chain)]);
  if (source === 'same-origin' || source === 'trusted' || source === 'unstated') return undefined;
  return new AccessDeniedError('The connection came from another origin.', { code: 'ERR_CSRF_ORIGIN' });
}

function originsTrustedBy({ settings: { cors, csrf } }: Chain): RegExp[] {
  const origins = [(csrf && csrf.trustedOrigins) || [], cors?.credentials ? cors.origins : []];
  return compileOrigins('csrf()', origins.flat());
}

/** The app has no handler for this error, so it is logged, as Express would log it. */
export function asRefusal(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  console.error(error);
  return new ServiceError(500, 'The connection could not be checked.', { cause: error });
}
