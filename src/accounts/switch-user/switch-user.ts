import type { Request, Response } from 'express';
import type { Authentication } from '../../core/authentication.js';
import { parseDuration, type Duration } from '../../core/duration.js';
import { AccessDeniedError, ConfigurationError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { checkOptions } from '../../core/options.js';
import type { ChainConfigurer, Extension } from '../../login/extension.js';
import { localUrl, sendPage, type Page } from '../../login/pages/send-page.js';
import { textOption } from '../../tokens/issuers/text-option.js';
import { isScripted } from '../../web/browser/client-kind.js';
import { authenticationOf } from '../../web/exchange.js';
import { checkHandlers } from '../../web/handler-option.js';
import { readFields } from '../../web/read-body.js';
import { refuseTrading } from '../delegated-logins.js';
import { typed } from '../routes.js';
import { impersonationOf, Impersonations, KIND, type Carrier } from './impersonations.js';
import { messages } from './messages.js';

const PLACE = 'switchUser()';
const [ENTER, EXIT] = ['/login/impersonate', '/logout/impersonate'];

/** The options of `switchUser()`. */
export interface SwitchUserOptions {
  /** Who may switch, as in `hasRole()`. Defaults to `'ADMIN'`. */
  role?: string;
  /** A further condition, such as the same tenant. It is called on every request, and only `true` allows. */
  allow?: (admin: Authentication, target: Authentication) => MaybePromise<boolean>;
  /** How long an impersonation lasts. Defaults to `'1h'`. */
  maxAge?: Duration;
  /** How long ago the admin may have last proved a factor. Defaults to `'12h'`. */
  maxLoginAge?: Duration;
}

/**
 * Lets an admin act as another user, through `POST /login/impersonate` and `POST /logout/impersonate`. The admin
 * must have every authority of that user, and cannot change their credentials.
 *
 * @example
 * httpSecurity().userDetailsService(users).roleHierarchy('ADMIN > USER').formLogin().with(switchUser());
 */
export function switchUser(options: SwitchUserOptions = {}): Extension {
  checkOptions(PLACE, options, ['role', 'allow', 'maxAge', 'maxLoginAge']);
  checkHandlers(PLACE, options, ['allow']);
  const rules = {
    role: textOption(`${PLACE} role`, options.role ?? 'ADMIN'),
    allow: options.allow,
    maxAge: parseDuration(`${PLACE} maxAge`, options.maxAge ?? '1h'),
    maxLoginAge: parseDuration(`${PLACE} maxLoginAge`, options.maxLoginAge ?? '12h'),
  };
  return {
    name: 'switchUser',
    configure(chain) {
      if (!chain.users) throw new ConfigurationError(`${PLACE} needs a chain with userDetailsService().`);
      const impersonations = new Impersonations(chain, chain.users, rules);
      chain.addLoginStep({
        name: KIND,
        complete(login) {
          if (login.mechanism === 'custom') refuseTrading(KIND, login);
        },
        resume(caller) {
          const impersonation = impersonationOf(caller);
          return impersonation && impersonations.check(impersonation, caller).then(() => undefined);
        },
      });
      const { session, tokens } = chain.paths;
      if (tokens !== undefined) serveTokens(chain, impersonations, tokens);
      if (session !== undefined) serveSessions(chain, impersonations);
    },
  };
}

function switchesOf(chain: ChainConfigurer, impersonations: Impersonations, carrier: Carrier) {
  const attempt = (req: Request, mechanism: string) => ({
    mechanism,
    caller: authenticationOf(req).name,
    unguessable: true,
  });
  return {
    async enter(req: Request, res: Response): Promise<void> {
      const { username } = await readFields(req, res, ['username']);
      const prove = () => impersonations.enter(req, username, carrier);
      await chain.completeLogin(
        req,
        { ...attempt(req, 'switch-user'), username, prove, rethrow: true },
        carrier,
      );
    },
    leave(req: Request): Promise<void> {
      const prove = () => impersonations.leave(req, carrier);
      return chain.completeLogin(req, { ...attempt(req, 'exit-user'), prove, rethrow: true }, carrier);
    },
  };
}

function serveTokens(chain: ChainConfigurer, impersonations: Impersonations, basePath: string): void {
  const { enter, leave } = switchesOf(chain, impersonations, 'tokens');
  const inCookies = impersonations.keptIn('tokens') === 'token cookies';
  const post = { method: 'POST', needsLogin: true, csrf: inCookies ? 'always' : undefined } as const;
  chain.addEndpoint({ ...post, path: basePath + ENTER, handle: enter });
  chain.addEndpoint({
    ...post,
    path: basePath + EXIT,
    // The client still has the admin's tokens, and a leaked token of the user must not lead to more of those.
    handle: (req, res) =>
      !inCookies && impersonationOf(authenticationOf(req))
        ? res.redirect(307, localUrl(req, `${basePath}/logout`))
        : leave(req),
  });
}

function serveSessions(chain: ChainConfigurer, impersonations: Impersonations): void {
  const { enter, leave } = switchesOf(chain, impersonations, 'session');

  function show(req: Request): Page {
    const [t, caller] = [messages(req), authenticationOf(req)];
    const admin = impersonationOf(caller)?.by;
    if (admin !== undefined) {
      const exit = { form: { action: EXIT, submit: t('exit') } };
      return { title: t('title'), content: [t('actingAs', { admin, name: caller.name }), exit] };
    }
    try {
      impersonations.requireAdmin(req);
    } catch (error) {
      if (error instanceof AccessDeniedError && !isScripted(req)) return { title: t('title'), error };
      throw error;
    }
    const fields = [{ name: 'username', label: t('username'), value: typed(req, 'username') }];
    return {
      title: t('title'),
      content: [
        { form: { action: ENTER, submit: t('submit'), fields } },
        { links: chain.pageLinks('back', req) },
      ],
    };
  }

  const serve = (method: string, path: string, handle: (req: Request, res: Response) => Promise<void>) =>
    chain.addEndpoint({ method, path, needsLogin: true, csrf: 'always', handle });
  for (const path of [ENTER, EXIT]) serve('GET', path, async (req, res) => sendPage(req, res, show(req)));
  serve('POST', EXIT, leave);
  serve('POST', ENTER, (req, res) =>
    enter(req, res).catch((error: unknown) => {
      if (isScripted(req)) throw error;
      return sendPage(req, res, { ...show(req), error });
    }),
  );
}
