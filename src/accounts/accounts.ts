import { ConfigurationError } from '../core/errors.js';
import type { SecurityEvents } from '../core/events.js';
import { checkMethods } from '../core/options.js';
import type { ChainConfigurer, Extension } from '../login/extension.js';
import type { Logins } from '../login/listing/login-directory.js';
import { defaultAccountStore } from './account-store.js';
import { hasVerifiedEmail, type Context } from './context.js';
import { requireVerifiedEmail, serveEmailChange, serveEmailVerification } from './emails.js';
import { readLinkOptions } from './links/link-options.js';
import { LinkSender } from './links/link-sender.js';
import { serveLogins } from './logins.js';
import { mailChanges } from './mail/notices.js';
import { Postbox } from './mail/postbox.js';
import { PLACE, readOptions, type AccountsOptions } from './options.js';
import { serveOverview } from './overview.js';
import { servePasswordChange, servePasswordReset } from './passwords.js';
import { serveRegistration } from './registration.js';
import { Routes } from './routes.js';

/** What `accounts()` returns. Pass it to `with()` on each chain that serves these users. */
export interface Accounts extends Extension {
  /** Ends every login of every user, on all chains of the app. Protect the route that calls it. */
  endAllLogins(): Promise<void>;
  /** Resolves when no mail is waiting. Await it before the process ends, and in tests. */
  flush(): Promise<void>;
}

/**
 * Adds registration, email verification, password change and reset, and the list of a user's logins. It serves JSON
 * endpoints, and pages on a chain with sessions.
 *
 * @example
 * httpSecurity()
 *   .userDetailsService(users)
 *   .formLogin()
 *   .with(accounts({ origin: 'https://example.com', sendMail, ...(await sqlAccountStores(db)) }));
 */
export function accounts(options: AccountsOptions): Accounts {
  const settings = readOptions(options);
  const postbox = new Postbox(options.sendMail);
  // What the chains that have been built so far already serve.
  const served: { site?: string; api?: string; hasTokens?: true } = {};
  const linkSettings = readLinkOptions(
    PLACE,
    options,
    (purpose) => `${served.site ?? served.api}/${purpose}`,
  );
  const heard = new WeakSet<SecurityEvents>();
  const allLogins: Logins[] = [];

  function routesOf(chain: ChainConfigurer): Routes {
    const { session, tokens } = chain.paths;
    // Beside a chain with tokens, the site's chain would never get these requests.
    const fallback = served.hasTokens && session !== undefined ? false : '/api/auth';
    const apiPath = tokens ?? settings.apiPath ?? fallback;
    if (tokens !== undefined) served.hasTokens = true;
    if (session !== undefined)
      return new Routes(chain, apiPath === false ? undefined : apiPath, (served.site = settings.pagePath));
    if (apiPath === false)
      throw new ConfigurationError(
        `${PLACE} has nothing to serve on a chain without sessions. Remove apiPath: false.`,
      );
    return new Routes(chain, apiPath, (served.api = `${apiPath}/pages`));
  }

  function contextOf(chain: ChainConfigurer): Context {
    const sender = new LinkSender(chain, linkSettings, postbox);
    const { users } = sender;
    const store = options.accountStore ?? defaultAccountStore(users);
    if (!store) {
      throw new ConfigurationError(
        `${PLACE} needs an accountStore to write to your users. Use sqlAccountStores(db), or implement AccountStore.`,
      );
    }
    checkMethods(`${PLACE} accountStore`, store, ['findUsersByEmail', 'updateUser']);
    return {
      chain,
      settings,
      routes: routesOf(chain),
      users,
      store,
      sender,
      postbox,
      logins: chain.manageLogins(),
    };
  }

  return {
    name: 'accounts',
    configure(chain) {
      const context = contextOf(chain);
      serveOverview(context);
      servePasswordChange(context);
      servePasswordReset(context);
      serveEmailChange(context);
      serveEmailVerification(context);
      serveLogins(context);
      if (settings.registration) serveRegistration(context, settings.registration);
      if (settings.requireVerifiedEmail) requireVerifiedEmail(context);
      chain.addLoginStep({ appWide: true, isEmailVerified: (user) => hasVerifiedEmail(context, user) });
      if (!heard.has(chain.events)) mailChanges(context);
      heard.add(chain.events);
      allLogins.push(context.logins);
    },
    async endAllLogins() {
      if (allLogins.length === 0)
        throw new ConfigurationError('endAllLogins() needs a chain that was built with(accounts).');
      await Promise.all(allLogins.map((logins) => logins.endAll()));
    },
    flush: () => postbox.flush(),
  };
}
