import type { Request, Response } from 'express';
import { MAX_USERNAME_LENGTH } from '../../authentication/load-user.js';
import type { Authentication } from '../../core/authentication.js';
import { ConfigurationError, HttpError } from '../../core/errors.js';
import { FactorRequiredError } from '../../core/factors.js';
import { booleanOption } from '../../core/options.js';
import { rolesAmong } from '../../core/roles.js';
import { isScripted } from '../../web/browser/client-kind.js';
import { checkHandlers } from '../../web/handler-option.js';
import {
  isLocalTarget,
  localTargetOption,
  locate,
  locateTarget,
  redirect,
} from '../../web/browser/locations.js';
import type { Exchange } from '../../web/exchange.js';
import type { ProvingAttempt } from '../complete-login.js';
import { openState, readState, saveSession } from '../sessions/express-session.js';
import type { SessionCarrier } from '../sessions/session-carrier.js';
import type { LoginView } from './pages.js';

/** Shared by `formLogin()` and `oauth2Login()`. Each function must end the response. */
export interface LoginOptions {
  /** Where the page is served and the form is posted. Defaults to `/login`. */
  loginPath?: string;
  /** Where the password form is posted, if not to `loginPath`. */
  loginProcessingUrl?: string;
  /** Replaces the built-in page. */
  page?: (req: Request, res: Response, view: LoginView) => unknown;
  /** Where a login leads if no page was asked for first. Defaults to `/`. */
  defaultSuccessUrl?: string;
  /** Sends every login to `defaultSuccessUrl`, even if a page was asked for first. */
  alwaysUseDefaultSuccessUrl?: boolean;
  /** Where a failed login leads. Defaults to the login page with `?error`. */
  failureUrl?: string;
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
  'loginProcessingUrl',
  'page',
  'defaultSuccessUrl',
  'alwaysUseDefaultSuccessUrl',
  'failureUrl',
  'successHandler',
  'failureHandler',
] as const;

const TICKED = new Set<unknown>([true, 'on', 'true', 'yes', '1']);

/** Ends a login in a session, whichever mechanism made it, and sends the browser on. */
export class LoginFlow {
  readonly loginPath: string;
  readonly processingPath: string;
  readonly defaultSuccessUrl: string;
  readonly #returnsToSavedRequest: boolean;
  readonly #failureUrl: string | undefined;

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
    const { loginProcessingUrl = this.loginPath, alwaysUseDefaultSuccessUrl: always, failureUrl } = options;
    this.processingPath = localTargetOption(`${place} loginProcessingUrl`, loginProcessingUrl);
    this.#returnsToSavedRequest = !booleanOption(`${place} alwaysUseDefaultSuccessUrl`, always);
    this.#failureUrl =
      failureUrl === undefined ? undefined : localTargetOption(`${place} failureUrl`, failureUrl);
    if (failureUrl && options.failureHandler)
      throw new ConfigurationError(
        `${place} failureHandler replaces the redirect to failureUrl. Remove one of them.`,
      );
  }

  /** Without `showsFailure`, a failed login is thrown to the caller. */
  async logIn(exchange: Exchange, attempt: ProvingAttempt, { showsFailure = true } = {}): Promise<void> {
    const { req, res } = exchange;
    const saved = this.#returnsToSavedRequest ? readState(req)?.savedRequest : undefined;
    const returnTo = isLocalTarget(saved) ? saved : locateTarget(exchange, this.defaultSuccessUrl);
    const remember = TICKED.has((req.body as Record<string, unknown> | undefined)?.['remember-me']);
    let authentication: Authentication;
    try {
      authentication = await this.sessions.logIn(exchange, attempt, { remember });
    } catch (error) {
      if (!showsFailure || (error instanceof FactorRequiredError && error.challenge)) throw error;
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
    const target = this.#failureUrl && locateTarget(exchange, this.#failureUrl);
    redirect(exchange, target ?? `${locate(exchange, this.loginPath)}?error`);
  }
}
