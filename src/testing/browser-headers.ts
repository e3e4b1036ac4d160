import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { promisify } from 'node:util';
import type { Express, Request, RequestHandler, Response } from 'express';
import { LOCAL } from '../core/authentication.js';
import { ConfigurationError } from '../core/errors.js';
import { Exchange } from '../web/exchange.js';
import { readPath } from '../web/filters/firewall.js';
import { saveSession } from '../login/sessions/express-session.js';
import type { SessionCarrier } from '../login/sessions/session-carrier.js';
import { factorsOf } from './factors.js';
import { findChain, type HeaderOptions, type MountedChain } from './find-chain.js';
import { mockAuthentication, type MockUser } from './mock-user.js';

/** `X-XSRF-TOKEN` is absent where the chain has no CSRF protection. */
export type BrowserHeaders = { Cookie: string; 'X-XSRF-TOKEN'?: string };

/** Returns the headers of a browser that has logged in. It writes a real session to the app's store. */
export async function sessionHeaders(
  app: object,
  user: string | MockUser,
  options: HeaderOptions = {},
): Promise<BrowserHeaders> {
  const place = 'sessionHeaders()';
  const mounted = findChain(place, app, options, {
    part: 'sessions',
    from: 'formLogin() or sessionManagement()',
  });
  if (typeof user === 'string' && !mounted.chain.policy.users) {
    throw new ConfigurationError(`${place} cannot look up a name without a user service. Pass { username }.`);
  }
  const proof =
    typeof user === 'string'
      ? { source: LOCAL, identity: user, factors: factorsOf(options.factors) }
      : { source: 'mock', identity: mockAuthentication(place, user, mounted.chain.environment.rolePrefix) };

  const exchange = await visit(place, app, mounted, options);
  const attempt = {
    mechanism: 'custom',
    req: exchange.req,
    unguessable: true,
    isAnnounced: true,
    prove: () => proof,
  };
  await (mounted.chain.sessions as SessionCarrier).logIn(exchange, attempt);
  return headersAfter(exchange);
}

/** Returns the headers of a browser that has not logged in, and has a valid CSRF token. */
export async function csrfHeaders(
  app: object,
  options: HeaderOptions = {},
): Promise<Required<BrowserHeaders>> {
  const place = 'csrfHeaders()';
  const mounted = findChain(place, app, options, { part: 'csrfTokens', from: 'CSRF tokens' });
  return (await headersAfter(await visit(place, app, mounted, options))) as Required<BrowserHeaders>;
}

/** A request that exists only in memory, and passes none of the app's middleware but express-session. */
async function visit(
  place: string,
  app: object,
  { chain, earlier }: MountedChain,
  { path = '/' }: HeaderOptions,
): Promise<Exchange> {
  // It counts as HTTPS, or express-session would hold back a secure cookie.
  const message = new IncomingMessage(Object.assign(new Socket(), { encrypted: true }));
  const { request, response } = app as Express;
  const res = Object.setPrototypeOf(new ServerResponse(message), response) as Response;
  const req = Object.setPrototypeOf(message, request) as Request;
  Object.assign(req, { method: 'GET', url: path, originalUrl: path, res });

  if (chain.sessions) {
    const session = earlier.find(({ name }) => name === 'session')?.handle as RequestHandler | undefined;
    if (!session) {
      throw new ConfigurationError(`${place} needs app.use(session({ ... })) ahead of the chain, unwrapped.`);
    }
    await promisify<Request, Response>(session)(req, res);
  }
  return new Exchange(req, res, chain, readPath(path));
}

async function headersAfter(exchange: Exchange): Promise<BrowserHeaders> {
  const { req, res, chain } = exchange;
  const token = chain.csrfTokens?.tokenFor(exchange);
  if (chain.sessions) await saveSession(req);
  // express-session sets its cookie as the headers go out.
  res.writeHead(204);
  const cookies = [res.getHeader('Set-Cookie') ?? []].flat().map((cookie) => String(cookie).split(';')[0]);
  return { Cookie: cookies.join('; '), ...(token && { 'X-XSRF-TOKEN': token }) };
}
