import type { Request, Response } from 'express';
import { passwordHashOf } from '../authentication/account.js';
import type { UserDetails } from '../authentication/user-details.js';
import { accountOf, requireOwnAccount } from '../login/account-key.js';
import type { PageField } from '../login/pages/blocks.js';
import { localUrl, type Page } from '../login/pages/send-page.js';
import { readFields } from '../web/read-body.js';
import { confirmPassword, ownUser, updateUser, type Context } from './context.js';
import { messages } from './messages.js';
import { hashOf } from './password-policy.js';
import { badLink } from './refusals.js';
import { typed } from './routes.js';

export function servePasswordChange(context: Context): void {
  const { chain, routes, settings } = context;

  async function change(req: Request, res: Response): Promise<void> {
    const user = await ownUser(context, req);
    const { currentPassword, newPassword } = await readFields(req, res, ['currentPassword', 'newPassword']);
    const candidate = { field: 'newPassword', password: newPassword, username: user.username };
    await settings.passwordPolicy.check(req, res, candidate);
    const oldHash = passwordHashOf(user);
    await confirmPassword(context, req, user, currentPassword);
    const hash = await hashOf(req, chain.passwordEncoder, candidate);
    // Someone who knew the old password must not undo a reset that came while this one was being hashed.
    const current = await ownUser(context, req);
    if (passwordHashOf(current) !== oldHash) await confirmPassword(context, req, current, currentPassword);
    await setPassword(context, req, current, hash, 'password-changed');
  }

  routes.forCaller('POST', '/password', (req, res) => change(req, res).then(() => res.status(204).end()));
  routes.link('account', 'changePassword', '/account/password');
  routes.page('/account/password', {
    needsLogin: true,
    show(req) {
      const account = requireOwnAccount(req).name;
      const t = messages(req);
      const fields = [currentPasswordField(req), settings.passwordPolicy.fieldFor(req, 'newPassword')];
      const form = {
        action: routes.pathOf('/account/password'),
        submit: t('changePassword'),
        fields,
        account,
      };
      return { title: t('changePassword'), content: [t('endsLogins'), { form }, routes.toAccount(req)] };
    },
    submit: (req, res) => change(req, res).then(() => donePage(context, req, res)),
  });

  // Password managers look for it at the root.
  if (chain.paths.session === undefined || routes.pagePath !== '') return;
  chain.addEndpoint({
    method: 'GET',
    path: '/.well-known/change-password',
    needsLogin: false,
    handle: (req, res) => res.redirect(302, localUrl(req, '/account/password')),
  });
}

export function servePasswordReset(context: Context): void {
  const { chain, routes, settings, sender, store } = context;

  async function ask(req: Request, res: Response): Promise<void> {
    const { email } = await readFields(req, res, ['email']);
    // Someone without a password logs in elsewhere. A reset would add a login method that skips that provider's checks.
    sender.offer(req, settings.mails.reset, async () =>
      (await sender.usersByEmail(store, email.trim())).filter((user) => passwordHashOf(user) !== undefined),
    );
  }

  /** A reset does not log the user in, so the other checks of a login, such as a second factor, still apply. */
  async function reset(req: Request, res: Response): Promise<void> {
    const { token, newPassword } = await readFields(req, res, ['token', 'newPassword']);
    const link = await sender.links.open('reset-password', token);
    if (!link) throw badLink(req);
    const candidate = { field: 'newPassword', password: newPassword, username: link.user.username };
    await settings.passwordPolicy.check(req, res, candidate);
    const hash = await hashOf(req, chain.passwordEncoder, candidate);
    // Hashing takes time, in which the link may have ended. A rejected password has not used it up.
    if (!(await (await sender.links.open('reset-password', token))?.use())) throw badLink(req);
    await setPassword(context, req, link.user, hash, 'password-reset');
  }

  routes.open('/forgot-password', (req, res) => ask(req, res).then(() => res.status(202).end()));
  routes.open('/reset-password', (req, res) => reset(req, res).then(() => res.status(204).end()));
  routes.link('login', 'forgotLink', '/forgot-password');
  routes.page('/forgot-password', {
    show(req) {
      const t = messages(req);
      const fields = [{ name: 'email', label: t('email'), type: 'email', autocomplete: 'email' } as const];
      const form = { action: routes.pathOf('/forgot-password'), submit: t('sendLink'), fields };
      return { title: t('resetPassword'), content: [t('forgotHelp'), { form }, routes.toLogin(req)] };
    },
    async submit(req, res) {
      await ask(req, res);
      const t = messages(req);
      return { title: t('resetPassword'), notice: t('maybeSent'), content: [routes.toLogin(req)] };
    },
  });
  routes.linkPage('/reset-password', {
    async show(req) {
      const [t, token] = [messages(req), typed(req, 'token')];
      const title = t('resetPassword');
      const link = await sender.links.open('reset-password', token);
      const again = chain.paths.session
        ? [{ label: t('newLink'), path: routes.pathOf('/forgot-password') }]
        : [];
      if (!link) return { title, error: badLink(req), content: [{ links: again }] };
      const fields = [settings.passwordPolicy.fieldFor(req, 'newPassword')];
      const form = {
        action: routes.pathOf('/reset-password'),
        submit: t('savePassword'),
        fields,
        hidden: { token },
        account: link.user.username,
      };
      return { title, content: [t('resetHelp', { username: link.user.username }), { form }] };
    },
    submit: (req, res) => reset(req, res).then(() => donePage(context, req, res)),
  });
}

export function currentPasswordField(req: Request): PageField {
  const label = messages(req)('currentPassword');
  return { name: 'currentPassword', label, type: 'password', autocomplete: 'current-password' };
}

async function setPassword(
  context: Context,
  req: Request,
  user: UserDetails,
  password: string,
  change: 'password-changed' | 'password-reset',
): Promise<void> {
  const { chain, logins, sender } = context;
  // Revoke before the change, so that a failing store cannot leave old logins valid after it. Revoke again
  // afterwards, for logins that were in progress.
  await Promise.all([logins.endAllOf(user.username), sender.links.endAll(user)]);
  // Whoever had taken over the account may have created an API key.
  const revokeKeys = async () => change === 'password-reset' && logins.revokeCredentialsOf(accountOf(user));
  await revokeKeys();
  await updateUser(context, user, { password });
  const summary = messages(req)(change === 'password-reset' ? 'passwordWasReset' : 'passwordChanged');
  chain.announceChange(req, { account: accountOf(user), change, summary });
  await Promise.all([logins.endAllOf(user.username), revokeKeys()]);
}

function donePage({ routes, settings }: Context, req: Request, res: Response): Page {
  const t = messages(req);
  const content = [settings.passwordPolicy.warningOf(req, res), t('logInWithNew'), routes.toLogin(req)];
  return { title: t('password'), notice: t('passwordChanged'), content };
}
