import type { Request, Response } from 'express';
import { MAX_USERNAME_LENGTH } from '../../authentication/load-user.js';
import type { Authentication } from '../../core/authentication.js';
import { HttpError } from '../../core/errors.js';
import { rolesAmong } from '../../core/roles.js';
import { isScripted } from '../../web/browser/client-kind.js';
import { checkHandlers } from '../../web/handler-option.js';
import { isLocalTarget, localTargetOption, locate, redirect } from '../../web/browser/locations.js';
import type { Exchange } from '../../web/exchange.js';
import type { ProvingAttempt } from '../complete-login.js';
import { openState, readState, saveSession } from '../sessions/express-session.js';
import type { SessionCarrier } from '../sessions/session-carrier.js';
import type { LoginView } from './pages.js';

/** Shared by `formLogin()` and `oauth2Login()`. Each function must end the response. */
export interface LoginOptions {
  /** Where the page is served and the form is posted. Defaults to `/login`. */
  loginPath?: string;
  /** Replaces the built-in page. */
  page?: (req: Request, res: Response, view: LoginView) => unknown;
  /** Where a login leads if no page was asked for first. Defaults to `/`. */
  defaultSuccessUrl?: string;
  /** Runs once the session is saved. `returnTo` is where the user would have been sent. */
  successHandler?: (
    req: Request,
    res: Response,
    login: { readonly authentication: Authentication; readonly returnTo: string },
  ) => unknown;
  /** Its status is already set. */
  failureHandler?: (req: Request, res: Response, error: HttpError) => unknown;
}

export const LOGIN_OPTIONS = [
  'loginPath',
  'page',
  'defaultSuccessUrl',
  'successHandler',
  'failureHandler',
] as const;

const TICKED = new Set<unknown>([true, 'on', 'true', 'yes', '1']);

/** Ends a login in a session, whichever mechanism made it, and sends the browser on. */
export class LoginFlow {
  readonly loginPath: string;
  readonly defaultSuccessUrl: string;

  constructor(
    place: string,
    readonly options: LoginOptions,
    readonly sessions: SessionCarrier,
  ) {
    checkHandlers(place, options, ['page', 'successHandler', 'failureHandler']);
    this.loginPath = localTargetOption(`${place} loginPath`, options.loginPath ?? '/login');
    this.defaultSuccessUrl = localTargetOption(
      `${place} defaultSuccessUrl`,
      options.defaultSuccessUrl ?? '/',
    );
  }

  async logIn(exchange: Exchange, attempt: ProvingAttempt): Promise<void> {
    const { req, res } = exchange;
    const saved = readState(req)?.savedRequest;
    const returnTo = isLocalTarget(saved) ? saved : locate(exchange, this.defaultSuccessUrl);
    const remember = TICKED.has((req.body as Record<string, unknown> | undefined)?.['remember-me']);
    let authentication: Authentication;
    try {
      authentication = await this.sessions.logIn(exchange, attempt, { remember });
    } catch (error) {
      return this.#fail(exchange, error, attempt.username);
    }
    exchange.authenticate(authentication, 'session', 'cookie');

    if (this.options.successHandler)
      await this.options.successHandler(req, res, { authentication, returnTo });
    else if (!isScripted(req)) redirect(exchange, returnTo);
    else
      res.json({
        username: authentication.name,
        roles: rolesAmong(authentication.authorities, exchange.environment.rolePrefix),
        returnTo,
      });
  }

  /** Throws whatever is not the user's to put right, such as an outage. */
  async #fail(exchange: Exchange, error: unknown, username = ''): Promise<void> {
    const { req, res } = exchange;
    if (!(error instanceof HttpError) || error.status >= 500) throw error;
    if (this.options.failureHandler) {
      await this.options.failureHandler(req, res.status(error.status).set(error.headers), error);
      return;
    }
    if (isScripted(req)) throw error;
    openState(req).failure = { message: error.message, username: username.slice(0, MAX_USERNAME_LENGTH) };
    await saveSession(req);
    redirect(exchange, `${locate(exchange, this.loginPath)}?error`);
  }
}
