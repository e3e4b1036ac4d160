import type { Request, Response } from 'express';
import { idOf } from '../authentication/account.js';
import { findUser } from '../authentication/load-user.js';
import type { UserDetails } from '../authentication/user-details.js';
import { ConfigurationError, HttpError } from '../core/errors.js';
import { checkMethods } from '../core/options.js';
import { translateLabels } from '../login/messages/catalogue.js';
import type { Page } from '../login/pages/send-page.js';
import { addressKey } from '../throttle/address-key.js';
import { RateLimiter } from '../throttle/rate-limiter.js';
import { emailOf } from './account-store.js';
import { writeAccount, type Context } from './context.js';
import { isWithinLimit } from './links/link-sender.js';
import { messages } from './messages.js';
import { hashOf } from './password-policy.js';
import { readRegistration, type RegistrationOptions } from './registration-form.js';
import { typed } from './routes.js';

export function serveRegistration(context: Context, options: RegistrationOptions): void {
  const { chain, routes, store, users, sender, settings } = context;
  const { authorities = ['ROLE_USER'], limit = { limit: 20, window: '1h' }, response = summaryOf } = options;
  checkMethods('accounts() accountStore, unless registration is false,', store, ['createUser']);
  const limiter = limit && new RateLimiter({ ...limit, store: chain.throttleStore, name: 'registrations' });

  async function register(req: Request, res: Response): Promise<UserDetails> {
    const { username, email, password, fields } = await readRegistration(req, res, options);
    const candidate = { field: 'password', password, username };
    await settings.passwordPolicy.check(req, res, candidate);
    if (limiter) await limiter.consume(addressKey(req.ip));
    // The service may also find users by their email, which a new name must not take over.
    if (await findUser(users, username))
      throw new HttpError(409, messages(req)(options.emailAsUsername ? 'emailTaken' : 'nameTaken'));
    const hash = await hashOf(req, chain.passwordEncoder, candidate);
    await writeAccount(() => store.createUser?.({ username, email, password: hash, authorities }, fields));

    const user = await findUser(users, username);
    if (!user) {
      throw new ConfigurationError(
        "accounts() created a user whom the chain's user service does not find. Store the username in createUser. " +
          'If users log in by email, set registration: { emailAsUsername: true }.',
      );
    }
    await isWithinLimit(() => sender.send(req, settings.mails.verify, user));
    return user;
  }

  function show(req: Request): Page {
    const t = messages(req);
    const inputs = [
      ...(options.emailAsUsername
        ? []
        : [{ name: 'username', label: t('username'), autocomplete: 'username' }]),
      { name: 'email', label: t('email'), type: 'email', autocomplete: 'email' } as const,
      settings.passwordPolicy.fieldFor(req, 'password'),
      ...translateLabels(req, options.fields ?? []),
    ];
    const fields = inputs.map((input) => ({ value: typed(req, input.name) || undefined, ...input }));
    const form = { action: routes.pathOf('/register'), submit: t('register'), fields };
    return { title: t('register'), content: [{ form }, routes.toLogin(req)] };
  }

  routes.open('/register', async (req, res) => {
    const body = await response(await register(req, res));
    res.status(201).json(body);
  });
  routes.link('login', 'register', '/register');
  routes.page('/register', {
    show,
    async submit(req, res) {
      const user = await register(req, res);
      const t = messages(req);
      const next = t(settings.requireVerifiedEmail ? 'verifyFirst' : 'linkSent', {
        email: emailOf(user) ?? '',
      });
      const warning = settings.passwordPolicy.warningOf(req, res);
      return { title: t('register'), notice: t('registered'), content: [warning, next, routes.toLogin(req)] };
    },
  });
}

function summaryOf(user: UserDetails): object {
  const { username, authorities, enabled = true } = user;
  return { id: idOf(user), username, email: emailOf(user), enabled: Boolean(enabled), roles: authorities };
}
