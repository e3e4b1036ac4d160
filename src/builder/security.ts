import type { Server } from 'node:net';
import express, { type ErrorRequestHandler, type RequestHandler } from 'express';
import type { AuthenticationManager } from '../authentication/manager.js';
import type { Authentication } from '../core/authentication.js';
import { runAs, runInContext } from '../core/context.js';
import { ConfigurationError, HttpError } from '../core/errors.js';
import type { SecurityEvents } from '../core/events.js';
import { healthReporter, type Health } from '../core/health.js';
import type { TokenService } from '../login/tokens/token-service.js';
import type { Chain } from './assemble-chain.js';
import { ChainSelector } from './chain-selector.js';
import { checkPlacement, checkWrapping } from './check-placement.js';
import { ChainClearance } from './clearance.js';
import { healthChecksOf } from './health-checks.js';
import { joinApp, type App } from './join-app.js';
import { listenForMount } from './mounting.js';
import { registerSelector, selectorOf } from './selectors.js';
import { keepBufferedBodyReadable } from '../web/buffered-body.js';
import { checkUpgradeListeners } from './upgrade-listeners.js';
import { warnOfUntrustedProxy } from '../web/client-address.js';
import { Exchange, exchangeOf, keepContextThroughBody } from '../web/exchange.js';
import type { Link } from '../web/filter-order.js';
import { readPath } from '../web/filters/firewall.js';
import { registerCheck, registerParentOfChain } from '../web/layer-checks.js';
import { hookLayers, registerWrapperOf } from '../web/layer-hooks.js';
import { shareObjectShapes } from '../web/object-shapes.js';
import { oweFailure } from '../web/owed-checks.js';
import { fullPathOf } from '../web/paths/request-path.js';
import { sendError } from '../web/send-error.js';
import { errorHandlerWithSessions } from '../login/sessions/session-outage.js';
import { errorHandler } from '../web/translate-error.js';

/** Express middleware that runs one or more chains. */
export interface SecurityFilterChains extends RequestHandler {
  /**
   * Mount it after the routes. It sends the response for security errors and `HttpError`s, and passes on all
   * others.
   */
  readonly errorHandler: ErrorRequestHandler;
  /** Ends every token and session of a user. */
  revokeUser(username: string): Promise<void>;
  /**
   * Checks the stores and key servers. It never rejects, and takes 2 s at most.
   *
   * @example
   * const { status } = await security.health();
   * res.status(status === 'UP' ? 200 : 503).json({ status });
   */
  health(): Promise<Health>;
}

/** One built chain. */
export interface Security extends SecurityFilterChains {
  readonly events: SecurityEvents;
  readonly authenticationManager: AuthenticationManager;
  /** Throws unless the chain has `jwt()`. */
  readonly tokens: TokenService;
  /** Runs `work` as the given user, with this chain's beans, hierarchy and events. */
  runAs<T>(authentication: Authentication, work: () => T): T;
}

/**
 * Joins chains into one middleware. The first chain whose `securityMatcher` matches handles a request. If none
 * matches, the request is denied.
 *
 * @example
 * const api = httpSecurity().strict().securityMatcher('/api/**').userDetailsService(users).jwt({ secret }).build();
 * const site = httpSecurity().strict().userDetailsService(users).formLogin().build();
 * app.use(securityFilterChains(api, site));
 */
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
  const sharesShapes = chains.every(({ settings }) => settings.shareObjectShapes !== false);

  /** Repeats what mounting did, since a chain in a router or a wrapper is not told of its app. */
  function meet(app: App): void {
    hookLayers(app);
    for (let one: App | undefined = app; one; one = one.parent) {
      checkPlacement(one, portcullis, chains);
      if (one.parent) registerParentOfChain(one.parent);
    }
    checkWrapping(app, portcullis, chains);
    joinApp(app, chains);
    knownApps.add(app);
  }

  const portcullis: RequestHandler = (req, res, next) => {
    const accepted = (req as { upgrade?: boolean }).upgrade ? exchangeOf(req) : undefined;
    // express-ws routes a connection through the app after its handshake has passed the chain.
    if (accepted?.connection === 'open' && chains.includes(accepted.chain as Chain))
      return runInContext(accepted, next);
    registerWrapperOf(portcullis, req);
    if (sharesShapes) shareObjectShapes(req, res);
    let chain: Chain;
    let exchange: Exchange;
    let links: readonly Link[];
    try {
      if (!knownApps.has(req.app)) meet(req.app);
      checkUpgradeListeners((req.socket as { server?: Server } | undefined)?.server, chains);
      const path = readPath(fullPathOf(req));
      chain = selector.select(req, path.readings);
      exchange = new Exchange(req, res, chain, path);
      links = chain.linksFor(exchange);
    } catch (error) {
      if (error instanceof HttpError) return sendError(req, res, error);
      oweFailure(req, error);
      return next(error);
    }
    keepBufferedBodyReadable(req);
    warnOfUntrustedProxy(req, exchange.strictness);
    keepContextThroughBody(req);
    new ChainClearance(exchange, chain, selector).pass(links, next);
  };

  // In a router, the chain could be skipped by an error on the very first request.
  hookLayers(express().use(() => undefined));
  listenForMount(portcullis, chains);
  registerCheck(portcullis, portcullis);
  const withSessions = chains.find((chain) => chain.sessions);
  registerSelector(portcullis, selector);
  return Object.assign(portcullis, {
    errorHandler: withSessions ? errorHandlerWithSessions(withSessions.environment.events) : errorHandler,
    health: healthReporter(() => chains.flatMap(healthChecksOf)),
    async revokeUser(username: string): Promise<void> {
      await Promise.all(chains.map((chain) => chain.revokeUser(username)));
    },
  });
}
