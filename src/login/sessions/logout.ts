import type { Request, Response } from 'express';
import { ANONYMOUS, type Authentication } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { isScripted } from '../../web/browser/client-kind.js';
import { clearCookie, cookieNameOption } from '../../web/browser/cookies.js';
import { checkHandlers } from '../../web/handler-option.js';
import { localTargetOption, locateTarget, redirect } from '../../web/browser/locations.js';
import { serveEndpoints, type Route } from '../../web/endpoints.js';
import type { Exchange } from '../../web/exchange.js';
import type { Feature, Step } from '../../web/feature.js';
import { readState, type SessionLogin } from './express-session.js';
import type { SessionCarrier } from './session-carrier.js';

/** The options of `logout()`. */
export interface LogoutOptions {
  /** Defaults to `/logout`. */
  logoutPath?: string;
  /** Defaults to the login page with `?logout`, or to `/` where there is none. */
  successUrl?: string;
  /** Further cookies to clear, at the path `/`. */
  deleteCookies?: readonly string[];
  /** Run in order while the session still exists, and must not respond. If one throws, the user is still logged out. */
  handlers?: readonly ((req: Request, res: Response, authentication: Authentication) => unknown)[];
  /** Must end the response. `returnTo` is where the user would have been sent. */
  successHandler?: (req: Request, res: Response, logout: { readonly returnTo: string }) => unknown;
}

/** Returns the URL that ends the login at its provider and then leads to `path`. */
export type ProviderLogout = (
  exchange: Exchange,
  signOn: NonNullable<SessionLogin['signOn']>,
  path: string,
) => Promise<string | undefined>;

export function logout(
  options: LogoutOptions,
  sessions: SessionCarrier,
  {
    loginPath,
    providerLogouts,
  }: { loginPath?: string | undefined; providerLogouts: readonly ProviderLogout[] },
): Feature & { readonly path: string } {
  checkOptions('logout()', options, [
    'logoutPath',
    'successUrl',
    'deleteCookies',
    'handlers',
    'successHandler',
  ]);
  checkHandlers('logout()', options, ['successHandler']);
  const path = localTargetOption('logout() logoutPath', options.logoutPath ?? '/logout');
  const successUrl = localTargetOption(
    'logout() successUrl',
    options.successUrl ?? (loginPath ? `${loginPath}?logout` : '/'),
  );
  const cookies = [options.deleteCookies ?? []].flat().map((name) => cookieNameOption('logout()', name));
  const handlers = [options.handlers ?? []].flat();
  if (!handlers.every((handler) => typeof handler === 'function'))
    throw new ConfigurationError('logout() handlers must be a list of functions.');

  async function endLogin(exchange: Exchange): Promise<void> {
    const { res, authentication } = exchange;
    await sessions.logOut(exchange);
    for (const name of cookies) clearCookie(res, name, { path: '/' });
    exchange.authentication = ANONYMOUS;
    if (!authentication.anonymous) exchange.environment.events.publish({ type: 'logout', authentication });
  }

  async function logOut(exchange: Exchange): Promise<Step> {
    const { req, res, authentication } = exchange;
    const signOn = readState(req)?.login?.signOn;
    try {
      if (!authentication.anonymous) for (const handler of handlers) await handler(req, res, authentication);
    } finally {
      await endLogin(exchange);
    }

    const here = locateTarget(exchange, successUrl);
    const atProviders = signOn
      ? await Promise.all(providerLogouts.map((urlOf) => urlOf(exchange, signOn, here)))
      : [];
    const returnTo = atProviders.find(Boolean) ?? here;
    if (options.successHandler) await options.successHandler(req, res, { returnTo });
    else if (!isScripted(req)) redirect(exchange, returnTo);
    else res.json({ returnTo });
    return 'answered';
  }

  const routes: Route[] = [{ method: 'POST', path, needsLogin: false, csrf: 'always', handle: logOut }];
  return { filters: { logout: serveEndpoints(routes) }, endpoints: routes, path };
}
