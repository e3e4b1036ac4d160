import type { Request } from 'express';
import { HttpError } from '../core/errors.js';
import { accountOf, requireOwnLogin } from '../login/account-key.js';
import type { ListedLogin } from '../login/listing/login-directory.js';
import { localUrl, type Page } from '../login/pages/send-page.js';
import { readFields } from '../web/read-body.js';
import type { Context } from './context.js';
import { deviceOf } from './device.js';
import { messages } from './messages.js';
import { requireRecentProof } from './recent-login.js';

export function serveLogins(context: Context): void {
  const { routes, logins, settings } = context;

  function list(req: Request): Promise<ListedLogin[]> {
    requireOwnLogin(req);
    return logins.list(req);
  }

  async function end(req: Request, id: string): Promise<void> {
    const isAnother = (await list(req)).some((login) => login.id === id && !login.current);
    if (isAnother) await requireRecentProof(context, req);
    if (!(await logins.end(req, id))) throw new HttpError(404, messages(req)('noSuchLogin'));
  }

  async function endAll(req: Request): Promise<void> {
    const account = accountOf(requireOwnLogin(req));
    if (settings.confirmLogoutAll) await requireRecentProof(context, req);
    if (account) return logins.endAllOf(account.name);
    // Ending by name would also end the logins of a local user who has that name.
    for (const { id } of await logins.list(req)) await logins.end(req, id);
  }

  async function show(req: Request): Promise<Page> {
    // A browser is asked before it sees the buttons, and then returns to this page.
    await requireRecentProof(context, req);
    const [t, action] = [messages(req), routes.pathOf('/account/logins')];
    const time = new Intl.DateTimeFormat(t.language, {
      dateStyle: 'medium',
      timeStyle: 'short',
      timeZone: 'UTC',
    });
    const rows = (await list(req)).map(({ id, current, userAgent, address = '', startedAt }) => [
      deviceOf(userAgent) ?? t('unknownDevice'),
      address,
      `${time.format(startedAt)} UTC`,
      current ? t('thisDevice') : { action, submit: t('endLogin'), hidden: { id }, secondary: true },
    ]);
    const table = { columns: [t('device'), t('address'), t('since'), ''], rows };
    const form = { action, submit: t('endAllLogins'), hidden: { id: 'all' } };
    return { title: t('logins'), content: [table, { form }, routes.toAccount(req)] };
  }

  routes.forCaller('GET', '/logins', async (req, res) =>
    res.json((await list(req)).map((login) => ({ ...login, device: deviceOf(login.userAgent) }))),
  );
  routes.forCaller('DELETE', '/logins/:id', (req, res) =>
    end(req, req.params.id as string).then(() => res.status(204).end()),
  );
  routes.forCaller('POST', '/logout-all', (req, res) => endAll(req).then(() => res.status(204).end()));
  routes.link('account', 'logins', '/account/logins');
  routes.page('/account/logins', {
    needsLogin: true,
    show,
    async submit(req, res) {
      const { id } = await readFields(req, res, ['id']);
      await (id === 'all' ? endAll(req) : end(req, id));
      res.redirect(303, localUrl(req, routes.pathOf('/account/logins')));
    },
  });
}
