import type { ErrorRequestHandler, RequestHandler } from 'express';
import type { AuthenticationManager } from '../authentication/manager.js';
import type { Authentication } from '../core/authentication.js';
import { runAs, runInContext } from '../core/context.js';
import { ConfigurationError, HttpError } from '../core/errors.js';
import type { SecurityEvents } from '../core/events.js';
import type { TokenService } from '../login/tokens/token-service.js';
import type { Chain } from './assemble-chain.js';
import { ChainSelector } from './chain-selector.js';
import { joinApp } from './join-app.js';
import { registerSelector, selectorOf } from './selectors.js';
import { keepBufferedBodyReadable } from '../web/buffered-body.js';
import { Exchange, keepContextThroughBody } from '../web/exchange.js';
import { catchDenialsOnExpress4 } from '../web/express4-denials.js';
import { readPath } from '../web/filters/firewall.js';
import { shareObjectShapes } from '../web/object-shapes.js';
import { fullPathOf } from '../web/paths/request-path.js';
import { runFilters } from '../web/run-filters.js';
import { sendError } from '../web/send-error.js';
import { errorHandlerWithSessions } from '../login/sessions/session-outage.js';
import { errorHandler } from '../web/translate-error.js';

/** Express middleware that runs one or more chains. */
export interface SecurityFilterChains extends RequestHandler {
  /** Mount it after the routes. It answers security errors and `HttpError`s, and passes on all others. */
  readonly errorHandler: ErrorRequestHandler;
  /** Ends every token and session of a user. */
  revokeUser(username: string): Promise<void>;
}

/** One built chain. */
export interface Security extends SecurityFilterChains {
  readonly events: SecurityEvents;
  readonly authenticationManager: AuthenticationManager;
  /** Throws unless the chain has `jwt()`. */
  readonly tokens: TokenService;
  /** Runs `work` as someone, with this chain's beans, hierarchy and events. */
  runAs<T>(authentication: Authentication, work: () => T): T;
}

/** Joins chains into one middleware. The first whose `securityMatcher` fits handles a request; with none, it is denied. */
export function securityFilterChains(...chains: SecurityFilterChains[]): SecurityFilterChains {
  if (chains.length === 0 || !chains.every((chain) => selectorOf(chain))) {
    throw new ConfigurationError('securityFilterChains() needs one or more chains, each ended with build().');
  }
  return toMiddleware(chains.flatMap((chain) => selectorOf(chain)?.chains ?? []));
}

export function toSecurity(chain: Chain): Security {
  const { environment, manager, tokens } = chain;
  const security = Object.assign(toMiddleware([chain]), {
    events: environment.events,
    authenticationManager: manager,
    runAs: <T>(authentication: Authentication, work: () => T): T => runAs(authentication, work, environment),
  });
  return Object.defineProperty(security, 'tokens', {
    get() {
      if (tokens) return tokens;
      throw new ConfigurationError('This chain has no token service. Add jwt({ secret }).');
    },
  }) as Security;
}

function toMiddleware(chains: readonly Chain[]): SecurityFilterChains {
  const selector = new ChainSelector(chains);
  const knownApps = new WeakSet<object>();

  const portcullis: RequestHandler = (req, res, next) => {
    shareObjectShapes(req, res);
    let chain: Chain;
    let exchange: Exchange;
    try {
      if (!knownApps.has(req.app)) {
        joinApp(req.app, chains);
        catchDenialsOnExpress4(req.app);
        knownApps.add(req.app);
      }
      const path = readPath(fullPathOf(req));
      chain = selector.select(req, path.readings);
      exchange = new Exchange(req, res, chain, path);
    } catch (error) {
      if (error instanceof HttpError) sendError(req, res, error);
      else next(error);
      return;
    }
    keepBufferedBodyReadable(req);
    keepContextThroughBody(req);
    runInContext(exchange, () => runFilters(chain.links, 0, exchange, next));
  };

  const withSessions = chains.find((chain) => chain.sessions);
  registerSelector(portcullis, selector);
  return Object.assign(portcullis, {
    errorHandler: withSessions ? errorHandlerWithSessions(withSessions.environment.events) : errorHandler,
    async revokeUser(username: string): Promise<void> {
      await Promise.all(chains.map((chain) => chain.revokeUser(username)));
    },
  });
}
