import type { Request } from 'express';
import { accountOf, loadAccount } from '../login/account-key.js';
import type { Page } from '../login/pages/send-page.js';
import { authenticationOf } from '../web/exchange.js';
import { emailOf } from './account-store.js';
import { hasVerifiedEmail, type Context } from './context.js';
import { resendVerification } from './emails.js';
import { messages } from './messages.js';

/** `GET /me`, and the page that links to everything else about the account. */
export function serveOverview(context: Context): void {
  const { chain, routes, users, settings } = context;

  async function show(req: Request): Promise<Page> {
    const [t, caller] = [messages(req), authenticationOf(req)];
    const account = accountOf(caller);
    const user = account && (await loadAccount(users, account));
    const email = user && emailOf(user);
    const isUnverified = user && email !== undefined && !(await hasVerifiedEmail(context, user));
    const page: Page = {
      title: t('account'),
      content: [
        t('loggedInAs', { username: caller.name }),
        email && t(isUnverified ? 'unverifiedEmailIs' : 'emailIs', { email }),
        isUnverified && { form: { action: routes.pathOf('/account'), submit: t('resend'), secondary: true } },
        { links: chain.pageLinks('account', req) },
      ],
    };
    return settings.accountPage ? settings.accountPage(page, caller) : page;
  }

  routes.forCaller('GET', '/me', async (req, res) => {
    const caller = authenticationOf(req);
    res.json(settings.me ? await settings.me(caller) : { username: caller.name, roles: caller.authorities });
  });
  routes.link('back', 'backToAccount', '/account');
  routes.page('/account', {
    needsLogin: true,
    show,
    async submit(req) {
      await resendVerification(context, req);
      return { ...(await show(req)), notice: messages(req)('resent') };
    },
  });
}
