import { AsyncResource } from 'node:async_hooks';
import { ServerResponse } from 'node:http';
import type { Request, Response } from 'express';
import { idOf, idsConflict } from '../../authentication/account.js';
import type { Chain } from '../../builder/assemble-chain.js';
import type { Authentication } from '../../core/authentication.js';
import { runInContext } from '../../core/context.js';
import { AuthenticationError, ServiceError, type HttpError } from '../../core/errors.js';
import { sessionCookieName, storeOf } from '../../login/sessions/express-session.js';
import { askStore, ignoringAbsence } from '../../login/sessions/session-store.js';
import { reportFailure } from '../../web/exception-handling.js';
import { Exchange } from '../../web/exchange.js';
import { withoutQuery } from '../../web/paths/request-path.js';
import { runFilters } from '../../web/run-filters.js';
import { asRefusal } from './handshake.js';
import { onLogout } from './logouts.js';

/** These filters judge how a request was sent, and that cannot change. */
const TRANSPORT = new Set(['firewall', 'httpsRedirect', 'headers', 'cors', 'csrf']);

interface Watch {
  readonly closeWithin: number;
  /** A further rule that must keep allowing the connection. */
  readonly check?: () => unknown;
  close(reason: HttpError): void;
}

/** Checks a connection's login, URL rule and guards again and again. Returns a function that stops the checks. */
export function keepChecking(exchange: Exchange, { closeWithin, check, close }: Watch): () => void {
  let isStopped = false;
  let deadline: NodeJS.Timeout | undefined;
  const stop = (): void => {
    isStopped = true;
    clearInterval(interval);
    ignoreLogouts();
    clearTimeout(deadline);
  };
  const end = (error: unknown): void => {
    if (isStopped) return;
    stop();
    const reason = asRefusal(error);
    if (reason instanceof ServiceError) reportFailure(exchange.environment.events, reason);
    close(reason);
  };
  // Bound, so that a check never runs in the context of the request that logs out.
  const checkNow = AsyncResource.bind(() => {
    const timeOut = (): void =>
      end(new ServiceError(503, "A connection's login could not be checked in time."));
    const limit = (deadline = setTimeout(timeOut, closeWithin / 3).unref());
    recheck(exchange)
      .then(check)
      .then(() => clearTimeout(limit), end);
  });
  // The wait and the time limit of one check add up to closeWithin, so a store that hangs cannot extend it.
  const interval = setInterval(checkNow, (closeWithin * 2) / 3).unref();
  const ignoreLogouts = onLogout(exchange.environment.events, exchange.authentication.name, checkNow);
  return stop;
}

/** Presents the request's credentials to the chain again, which resumes their login as for any request. */
async function recheck(exchange: Exchange): Promise<void> {
  const chain = exchange.chain as Chain;
  const req = copyOf(exchange);
  const isCustom = exchange.grounds === 'custom';
  // A custom filter may trust what earlier middleware once read from the session, such as Passport's req.user.
  if (!(await reloadSession(req)) && isCustom && sessionCookieName(req)) throw loginEnded();

  const links = chain.links.filter(({ name, middleware }) => (middleware ? isCustom : !TRANSPORT.has(name)));
  const { authentication } = await new Promise<Exchange>((resolve, reject) => {
    const services = { ...chain, answer: (_: Exchange, error: HttpError) => reject(error) };
    const again = new Exchange(req, req.res as Response, services, exchange);
    again.connection = 'open';
    runInContext(again, () =>
      runFilters(links, 0, again, (error) => (error ? reject(error as Error) : resolve(again))),
    );
  });

  if (!isSameCaller(authentication, exchange.authentication)) throw loginEnded();
  exchange.authentication = authentication;
  for (const repeat of exchange.guards ?? []) await runInContext(exchange, repeat);
}

/** Credentials that come with each request may also fit a new account with the same name. */
function isSameCaller(one: Authentication, other: Authentication): boolean {
  return (
    one.name === other.name &&
    one.source === other.source &&
    one.anonymous === other.anonymous &&
    !idsConflict(idOf(one.principal), idOf(other.principal))
  );
}

/** What a check writes goes to this copy, and to a response that nobody receives. */
function copyOf({ req, res, path }: Exchange): Request {
  const query = req.url.slice(withoutQuery(req.url).length);
  const copy = Object.assign(Object.create(req) as Request, { url: path + query, baseUrl: '' });
  copy.res = Object.setPrototypeOf(
    new ServerResponse(copy),
    Object.getPrototypeOf(res) as object,
  ) as Response;
  copy.res.locals = { ...res.locals };
  return copy;
}

/** Returns false if the store no longer has the session. The request then gets an empty one. */
async function reloadSession(req: Request & { sessionID?: string }): Promise<boolean> {
  const store = storeOf(req);
  const { sessionID } = req;
  if (!store || sessionID === undefined) return false;
  const stored = await askStore((done) => store.get(sessionID, ignoringAbsence(done)));
  (store as typeof store & SessionMaker).createSession(req, stored ?? { cookie: {} });
  return Boolean(stored);
}

/** Every store inherits this from express-session. */
interface SessionMaker {
  createSession(req: Request, data: unknown): unknown;
}

function loginEnded(): AuthenticationError {
  return new AuthenticationError('The login of this connection has ended.');
}
