import type { NextFunction, Request, Response } from 'express';
import { ANONYMOUS, checkAuthentication, type Authentication } from '../core/authentication.js';
import { runInContext, type Caller, type SecurityContext } from '../core/context.js';
import { otherCopyHint } from '../core/copies.js';
import type { Decision } from '../core/decision.js';
import type { Environment } from '../core/environment.js';
import { AuthenticationError, ConfigurationError, type HttpError } from '../core/errors.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import type { Strictness } from '../core/strictness.js';
import type { Reading } from './paths/reading.js';

/** Only 'next' lets a request go on. To refuse one, a filter throws an `HttpError`. */
export type Step = 'next' | 'answered';

/** What an identity rests on: a mechanism's credentials, a login cookie, or the word of a custom filter. */
export type Grounds = 'credentials' | 'cookie' | 'custom';

/** What an exchange needs from the chain that handles it. */
export interface ChainServices {
  readonly name: string;
  readonly environment: Environment;
  /** What a proxy removes from the path, if `basePath()` was called. */
  readonly basePath?: string | undefined;
  readonly policy: { readonly strictness: Strictness };
  readonly sessions?: { logInAs(exchange: Exchange, user: string | Authentication): Promise<Authentication> };
  readonly csrf?: { finishCheck(exchange: Exchange): MaybePromise<Step> };
  readonly csrfTokens?: { tokenFor(exchange: Exchange): string; rotate(exchange: Exchange): void };
  /** Absent unless the chain serves a login page. */
  readonly loginPagePath?: string | undefined;
  /** Absent unless the chain serves a logout. */
  readonly logoutPath?: string | undefined;
  /** The app's own texts, by language and key. */
  readonly messages?: Readonly<Record<string, Readonly<Record<string, string>> | false>> | undefined;
  /** The value of `WWW-Authenticate` for this error, or '' for none. */
  challenge(exchange: Exchange, error: HttpError): string;
  /** Writes the response for an error. */
  answer(exchange: Exchange, error: HttpError): MaybePromise<unknown>;
}

export interface RequestPath {
  readonly path: string;
  readonly readings: readonly [Reading, ...Reading[]];
}

/** The method and path that a chain has allowed. */
export interface Clearance {
  covers(req: Request): boolean;
  /** Checks the present method and path. Calls `next` without an error only if they are allowed too. */
  renew(next: NextFunction): void;
}

const EXCHANGE = Symbol('portcullis.exchange');
const handshakes = new WeakSet<object>();

/** One request on its way through a chain. It is also that request's security context. */
export class Exchange implements SecurityContext, Caller, RequestPath {
  // A field, so that a context spread from this one keeps it.
  readonly caller: Caller = this;
  readonly req: Request;
  readonly res: Response;
  readonly chain: ChainServices;
  readonly environment: Environment;
  /** These two follow the request when it is rewritten. */
  path: string;
  readings: RequestPath['readings'];
  /** Where the chain is mounted. `req.baseUrl` changes as the request moves through routers. */
  readonly mountPath: string;

  authentication: Authentication = ANONYMOUS;
  /** The mechanism or carrier that proved the identity. */
  authenticatedBy: string | undefined;
  grounds: Grounds | undefined;
  /** An invalid token. It is reported only if the request turns out to need a login. */
  rejectedToken: AuthenticationError | undefined;
  /** Set once the URL rules have been asked; the identity cannot change after that. */
  settled = false;
  /** What is left of the CSRF check, which can depend on who the caller turns out to be. */
  csrfToCheck: 'token' | 'unless-credentials' | 'if-logged-in' | undefined;
  /** The latest denial, for apps that show explanations to clients. */
  denial: { readonly error: HttpError; readonly decision: Decision } | undefined;
  /** Called at the next denial, before it is thrown. */
  onDenial: (() => void)[] | undefined;
  /** Repeats each `guard()` that the request has passed, for later checks on a lasting connection. */
  guards: (() => MaybePromise<void>)[] | undefined;
  /** Set once the request has passed the chain. */
  clearance: Clearance | undefined;
  /** The state of a WebSocket, or of a later check on a lasting connection. Undefined for an ordinary request. */
  connection: 'opening' | 'open' | 'closed' | undefined;

  constructor(req: Request, res: Response, chain: ChainServices, { path, readings }: RequestPath) {
    this.req = req;
    this.res = res;
    this.chain = chain;
    this.environment = chain.environment;
    this.path = path;
    this.readings = readings;
    this.connection = (req as { upgrade?: boolean }).upgrade && handshakes.has(req) ? 'opening' : undefined;
    this.mountPath = req.baseUrl;
    (req as { [EXCHANGE]?: Exchange })[EXCHANGE] = this;
  }

  get chainName(): string {
    return this.chain.name;
  }

  get strictness(): Strictness {
    return this.chain.policy.strictness;
  }

  /** A client that hangs up before the answer does not end the request, or it could stop a handler halfway. */
  get hasEnded(): boolean {
    const { res, connection } = this;
    return connection ? connection === 'closed' : res.writableEnded || (res.destroyed && res.headersSent);
  }

  authenticate(authentication: Authentication, by: string, grounds: Grounds): void {
    this.authentication = authentication;
    this.authenticatedBy = by;
    this.grounds = grounds;
    this.rejectedToken = undefined;
  }

  refusal(denied: HttpError, decision: Decision): HttpError {
    const error =
      denied instanceof AuthenticationError && this.rejectedToken
        ? new AuthenticationError(this.rejectedToken.message, { code: this.rejectedToken.code })
        : denied;
    const challenge = this.chain.challenge(this, error);
    if (challenge) error.headers['WWW-Authenticate'] = challenge;
    this.denial = { error, decision };
    for (const listener of this.onDenial?.splice(0) ?? []) listener();
    return error;
  }
}

/** From its first chain on, a handshake meets only the app's chains and guards, and none of its handlers. */
export function whileHandshaking(req: object): () => void {
  handshakes.add(req);
  return () => void handshakes.delete(req);
}

export function exchangeOf(req: object): Exchange | undefined {
  return (req as { [EXCHANGE]?: Exchange })[EXCHANGE];
}

export function requireExchange(place: string, req: object): Exchange {
  const exchange = exchangeOf(req);
  if (exchange) return exchange;
  throw new ConfigurationError(
    `${place} ran before the security middleware. Put app.use(security) ahead of it.${otherCopyHint()}`,
  );
}

/** A body arrives in the socket's async context, where parsers such as multer would lose the caller. */
export function keepContextThroughBody(req: Request): void {
  if (req.headers['content-length'] === undefined && req.headers['transfer-encoding'] === undefined) return;
  const emit = req.emit.bind(req) as (...args: unknown[]) => boolean;
  req.emit = (...args: unknown[]) => runInContext(exchangeOf(req), () => emit(...args));
}

/** The caller of a request. It does not depend on the async context, so it is right in any callback. */
export function authenticationOf(req: Request): Authentication {
  return requireExchange('authenticationOf()', req).authentication;
}

/** For custom filters: says who is calling. The built-in filters then leave the identity alone. */
export function setAuthentication(req: Request, authentication: Authentication): void {
  const exchange = requireExchange('setAuthentication()', req);
  if (exchange.settled) {
    throw new ConfigurationError(
      "setAuthentication() came after the URL rules. Call it in a filter placed before 'authorization'.",
    );
  }
  exchange.authenticate(checkAuthentication('setAuthentication()', authentication), 'custom', 'custom');
}
