import type { Request } from 'express';
import { AuthenticationError } from '../../core/errors.js';
import { isNavigation, isPageVisit } from '../../web/browser/client-kind.js';
import { isLocalTarget, locate, publicUrl, redirect } from '../../web/browser/locations.js';
import { BAD_CSRF_TOKEN } from '../csrf/csrf.js';
import { endpointFinder, serveEndpoints, type Route } from '../../web/endpoints.js';
import type { Exchange } from '../../web/exchange.js';
import type { Feature, Step } from '../../web/feature.js';
import { openState, readState, saveSession } from '../sessions/express-session.js';
import { translateLabels, translateText } from '../messages/catalogue.js';
import { loginMessages } from '../messages/login-messages.js';
import type { PageLink } from './blocks.js';
import { sentStylesheet } from './document.js';
import type { LoginFlow } from './login-flow.js';
import { expiredForms } from './expired-form.js';
import { sendLoginPage, sendLogoutPage, type LoginForm, type LoginView } from './pages.js';

/** The ways to log in that the page shows. Their URLs are still without the mount point. */
export interface LoginOffer {
  hasPasswordForm: boolean;
  passwordFields?: Pick<NonNullable<LoginView['form']>, 'usernameField' | 'passwordField'>;
  readonly forms: Omit<LoginForm, 'csrfToken'>[];
  readonly links: LoginView['providers'][number][];
  /** The path of a script that one of the forms needs. */
  script?: string | undefined;
  readonly pageLinks: Record<'login' | 'account' | 'back', PageLink[]>;
}

const BROWSER_SCHEMES = /^(?:basic|digest|negotiate|ntlm) /i;

type Page = (exchange: Exchange, error?: string) => Promise<Step>;

/** Serves the login and logout pages, and sends browsers to log in. `features` are the chain's mechanisms. */
export function loginPage(
  flow: LoginFlow,
  offer: LoginOffer,
  logoutPath: string,
  features: readonly Feature[],
): Feature {
  const { loginPath, processingPath, sessions, options } = flow;
  const { hasPasswordForm, forms, links: providers } = offer;
  const hasForm = hasPasswordForm || forms.length > 0;
  const stylesheetOf = (exchange: Exchange): string => `${locate(exchange, loginPath)}?stylesheet`;
  const nameOf = ({ authentication }: Exchange): string =>
    authentication.anonymous ? '' : authentication.name;

  const showLogin: Page = async (exchange, error) => {
    const { req, res } = exchange;
    if (sentStylesheet(req, res)) return 'answered';
    const query = new URLSearchParams(req.url.split('?')[1]);
    const failure = readState(req)?.failure;
    if (failure) delete openState(req).failure;
    const csrfToken = hasForm ? exchange.chain.csrfTokens?.tokenFor(exchange) : undefined;
    const form = {
      ...offer.passwordFields,
      action: locate(exchange, processingPath),
      csrfToken,
      username: failure?.username ?? nameOf(exchange),
      rememberMe: sessions.rememberMe && sessions.rememberMe.presentedBy(exchange) !== undefined,
    };
    const links = translateLabels(req, offer.pageLinks.login);
    const reason = failure && translateText(req, failure.message);
    const view: LoginView = {
      ...(hasPasswordForm && { form }),
      ...(forms.length > 0 && {
        otherForms: translateLabels(req, forms).map((one) => ({
          ...one,
          fields: translateLabels(req, one.fields),
          action: locate(exchange, one.action),
          csrfToken,
        })),
      }),
      providers: translateLabels(req, providers).map((provider) => ({
        ...provider,
        url: locate(exchange, provider.url),
      })),
      ...(links.length > 0 && {
        links: links.map(({ label, path }) => ({ label, url: locate(exchange, path) })),
      }),
      error: error ?? reason ?? (query.has('error') ? loginMessages(req)('failed') : undefined),
      ...(offer.script && { script: locate(exchange, offer.script) }),
      loggedOut: query.has('logout') && exchange.authentication.anonymous,
    };
    await beforePage(exchange);
    if (options.page) await options.page(req, res, view);
    else sendLoginPage(res, stylesheetOf(exchange), view);
    return 'answered';
  };

  const showLogout: Page = async (exchange, error) => {
    const csrfToken = exchange.chain.csrfTokens?.tokenFor(exchange);
    const view = { action: locate(exchange, logoutPath), csrfToken, username: nameOf(exchange), error };
    await beforePage(exchange);
    sendLogoutPage(exchange.res, stylesheetOf(exchange), view);
    return 'answered';
  };

  async function sendToLogin(exchange: Exchange): Promise<Step> {
    const { req } = exchange;
    if (isPageVisit(req)) {
      const url = publicUrl(exchange, req.originalUrl);
      openState(req).savedRequest = isLocalTarget(url) ? url : undefined;
      await saveSession(req);
    }
    const onlyWay = !hasForm && providers.length === 1 ? providers[0]?.url : undefined;
    return redirect(exchange, locate(exchange, onlyWay ?? loginPath));
  }

  const page = { method: 'GET', needsLogin: false, csrf: 'always' } as const;
  const routes: (Route & { handle: Page })[] = [{ ...page, path: loginPath, handle: showLogin }];
  // An app with its own look serves its own logout button.
  if (!options.page) routes.push({ ...page, path: logoutPath, handle: showLogout });
  const actions = [processingPath, ...forms.map(({ action }) => action)];
  const findPostedPage = endpointFinder(
    [...routes, ...actions.map((path) => ({ ...page, path, handle: showLogin }))].map((route) => ({
      ...route,
      method: 'POST',
    })),
  );

  const showExpired = expiredForms(features);

  return {
    filters: { login: serveEndpoints(routes) },
    endpoints: routes,
    answerRefusal(exchange, error) {
      const { req, res } = exchange;
      if (!isNavigation(req) || bringsCredentials(req, features)) return undefined;
      if (error instanceof AuthenticationError) return sendToLogin(exchange);
      const posted = error.code === BAD_CSRF_TOKEN ? findPostedPage(exchange) : undefined;
      if (!posted) return error.code === BAD_CSRF_TOKEN ? showExpired(exchange) : undefined;
      res.status(error.status);
      return posted.handle(exchange, loginMessages(req)('pageExpired'));
    },
  };
}

/** A header that no mechanism reads was meant for a proxy, such as one that protects a staging site. */
function bringsCredentials(req: Request, features: readonly Feature[]): boolean {
  const { authorization, 'sec-fetch-mode': mode } = req.headers;
  if (authorization === undefined) return false;
  if (features.some(({ credentials }) => credentials?.arePresented(req))) return true;
  return mode !== 'navigate' && !BROWSER_SCHEMES.test(authorization);
}

async function beforePage({ req, res }: Exchange): Promise<void> {
  if (readState(req)) await saveSession(req);
  res.set('Cache-Control', 'no-store');
}
