import type { Request, Response } from 'express';
import { findUser } from '../authentication/load-user.js';
import type { UserDetails } from '../authentication/user-details.js';
import { AuthenticationError, HttpError } from '../core/errors.js';
import { accountOf, loadAccount } from '../login/account-key.js';
import { readFields } from '../web/read-body.js';
import { emailOf, hasEmail } from './account-store.js';
import { confirmPassword, hasVerifiedEmail, ownUser, updateUser, type Context } from './context.js';
import { isWithinLimit } from './links/link-sender.js';
import { isEmailAddress } from './mail/email-address.js';
import { mailNotice } from './mail/notices.js';
import { messages } from './messages.js';
import { currentPasswordField } from './passwords.js';
import { badField, badLink } from './refusals.js';
import { typed } from './routes.js';

/** A link proves one address: the account's own, or the one that it is changing to. */
export function serveEmailVerification(context: Context): void {
  const { chain, routes, sender } = context;

  async function verify(req: Request, res: Response): Promise<void> {
    const { token } = await readFields(req, res, ['token']);
    const link = await sender.links.open('verify-email', token);
    if (!link) throw badLink(req);
    const { user, to } = link;
    if (await takesAnothersName(context, user, to)) throw new HttpError(409, messages(req)('emailTaken'));
    if (!(await link.use())) throw badLink(req);
    // A user service may return the very object that the update changes.
    const before = { username: user.username, authorities: [], email: emailOf(user) };
    await updateUser(context, user, { verifiedEmail: to });
    if (to === before.email) return;
    const summary = messages(req)('emailChanged', { email: to });
    mailNotice(context, req, summary, () => Promise.resolve(before));
    chain.announceChange(req, { account: accountOf(user), change: 'email-changed', summary });
    await sender.links.endAll(user);
  }

  routes.open('/verify-email', (req, res) => verify(req, res).then(() => res.status(204).end()));
  routes.forCaller('POST', '/verify-email/resend', (req, res) =>
    resendVerification(context, req).then(() => res.status(202).end()),
  );
  routes.linkPage('/verify-email', {
    async show(req) {
      const [t, token] = [messages(req), typed(req, 'token')];
      const title = t('verifyEmail');
      const link = await sender.links.open('verify-email', token);
      if (!link) return { title, error: badLink(req), content: [routes.toLogin(req)] };
      const form = { action: routes.pathOf('/verify-email'), submit: t('confirm'), hidden: { token } };
      return {
        title,
        content: [t('verifyHelp', { email: link.to, username: link.user.username }), { form }],
      };
    },
    async submit(req, res) {
      await verify(req, res);
      const t = messages(req);
      const onward = chain.paths.session !== undefined && {
        links: [{ label: t('account'), path: routes.pathOf('/account') }],
      };
      return { title: t('verifyEmail'), notice: t('verified'), content: [onward] };
    },
  });
}

/** Where the email is the username, two accounts with one address would lock one of them out. */
async function takesAnothersName({ users }: Context, user: UserDetails, email: string): Promise<boolean> {
  if (!hasEmail(user, user.username) || hasEmail(user, email)) return false;
  const other = await findUser(users, email);
  return Boolean(other && other.username !== user.username);
}

export async function resendVerification(context: Context, req: Request): Promise<void> {
  const user = await ownUser(context, req);
  if (!(await hasVerifiedEmail(context, user)))
    await context.sender.send(req, context.settings.mails.verify, user);
}

/** The address changes only when the link that was sent to the new one is used. */
export function serveEmailChange(context: Context): void {
  const { chain, routes, sender, settings } = context;

  async function ask(req: Request, res: Response): Promise<string> {
    const user = await ownUser(context, req);
    await chain.requireRecentFactor(req, settings.recentLogin);
    const { currentPassword, newEmail } = await readFields(req, res, ['currentPassword', 'newEmail']);
    if (!isEmailAddress(newEmail)) throw badField('newEmail', messages(req)('badEmail'));
    await confirmPassword(context, req, user, currentPassword);
    // A link that went to a mistyped address must not outlive the correction.
    await sender.links.endAll(user, ['verify-email']);
    await sender.send(req, settings.mails.confirm, user, newEmail);
    return newEmail;
  }

  routes.forCaller('POST', '/email', (req, res) => ask(req, res).then(() => res.status(202).end()));
  routes.link('account', 'changeEmail', '/account/email');
  routes.page('/account/email', {
    needsLogin: true,
    async show(req) {
      await chain.requireRecentFactor(req, settings.recentLogin);
      const t = messages(req);
      const address = {
        name: 'newEmail',
        label: t('newEmail'),
        type: 'email',
        autocomplete: 'email',
      } as const;
      const fields = [{ ...address, value: typed(req, 'newEmail') }, currentPasswordField(req)];
      const form = { action: routes.pathOf('/account/email'), submit: t('sendLink'), fields };
      return { title: t('changeEmail'), content: [t('changeEmailHelp'), { form }, routes.toAccount(req)] };
    },
    async submit(req, res) {
      const [t, email] = [messages(req), await ask(req, res)];
      return { title: t('changeEmail'), notice: t('linkSent', { email }), content: [routes.toAccount(req)] };
    },
  });
}

/**
 * Only someone who has proved who they are gets this far, so the error reveals nothing. It is also safe to mail a
 * new link.
 */
export function requireVerifiedEmail(context: Context): void {
  const { chain, users, sender, settings } = context;
  chain.addLoginStep({
    appWide: true,
    async complete({ authentication, req }) {
      const account = accountOf(authentication);
      if (!account) return;
      const user = await loadAccount(users, account);
      if (user && (await hasVerifiedEmail(context, user))) return;
      if (user && req) await isWithinLimit(() => sender.send(req, settings.mails.verify, user));
      throw new AuthenticationError(messages(req)('notVerified'), { code: 'ERR_EMAIL_NOT_VERIFIED' });
    },
  });
}
