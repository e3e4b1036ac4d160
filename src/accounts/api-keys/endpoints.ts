import type { Request, Response } from 'express';
import { accountGone } from '../../authentication/load-user.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { HttpError } from '../../core/errors.js';
import { accountOf, loadAccount, requireOwnAccount } from '../../login/account-key.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { localUrl, type Page } from '../../login/pages/send-page.js';
import { authenticationOf } from '../../web/exchange.js';
import { readFields } from '../../web/read-body.js';
import { typed, type Routes } from '../routes.js';
import { readKeyRequest } from './key-request.js';
import type { Keys } from './keys.js';
import { messages } from './messages.js';

const PAGE = '/account/api-keys';

interface KeyContext {
  readonly chain: ChainConfigurer;
  readonly routes: Routes;
  readonly users: UserDetailsService;
  readonly keys: Keys;
  readonly header: string;
  readonly maxLifetime: number | undefined;
  readonly recentLogin: number;
}

/** Lets users create, list and revoke their keys. */
export function serveKeys({
  chain,
  routes,
  users,
  keys,
  header,
  maxLifetime,
  recentLogin,
}: KeyContext): void {
  const path = routes.pathOf(PAGE);

  async function ownerOf(req: Request): Promise<UserDetails> {
    const user = await loadAccount(users, requireOwnAccount(req));
    if (user) return user;
    throw accountGone();
  }

  function announce(req: Request, user: UserDetails, what: 'created' | 'revoked'): void {
    const summary = messages(req)(what);
    chain.announceChange(req, { account: accountOf(user), change: `api-key-${what}`, summary });
  }

  async function create(req: Request, res: Response) {
    const user = await ownerOf(req);
    // A key is never asked for a second factor, so a login that lacks it must not create one.
    await chain.requireRecentFactor(req, recentLogin);
    const created = await keys.create(user, await readKeyRequest(chain, maxLifetime, req, res));
    if (!created) throw new HttpError(409, messages(req)('tooMany'), { code: 'ERR_TOO_MANY_KEYS' });
    announce(req, user, 'created');
    return created;
  }

  async function revoke(req: Request, id: string): Promise<void> {
    const user = await ownerOf(req);
    if (!(await keys.revoke(user, id))) throw new HttpError(404, messages(req)('noSuchKey'));
    announce(req, user, 'revoked');
  }

  async function show(req: Request): Promise<Page> {
    await chain.requireRecentFactor(req, recentLogin);
    const t = messages(req);
    const day = new Intl.DateTimeFormat(t.language, { dateStyle: 'medium', timeZone: 'UTC' });
    const rows = (await keys.list(await ownerOf(req))).map(({ id, name, hint, authorities, expiresAt }) => [
      name,
      `…${hint}`,
      authorities.join(', '),
      expiresAt ? day.format(expiresAt) : t('never'),
      { action: path, submit: t('revoke'), hidden: { revoke: id }, secondary: true },
    ]);
    const field = (name: 'name' | 'authorities' | 'expiresIn', hint?: string) => ({
      name,
      label: t(name),
      value: typed(req, name),
      hint,
      optional: hint !== undefined,
    });
    const fields = [
      field('name'),
      field(
        'authorities',
        t('authoritiesHint', { authorities: authenticationOf(req).authorities.join(' ') }),
      ),
      field('expiresIn', t('expiresInHint')),
    ];
    const columns = [t('name'), t('key'), t('authorities'), t('expires'), ''];
    const form = { action: path, submit: t('create'), fields };
    return {
      title: t('title'),
      content: [
        rows.length > 0 ? { columns, rows } : t('none'),
        { heading: t('newKey') },
        { form },
        { links: chain.pageLinks('back', req) },
      ],
    };
  }

  routes.forCaller('GET', '/api-keys', async (req, res) => res.json(await keys.list(await ownerOf(req))));
  routes.forCaller('POST', '/api-keys', (req, res) =>
    create(req, res).then((key) => res.status(201).json(key)),
  );
  routes.forCaller('DELETE', '/api-keys/:id', (req, res) =>
    revoke(req, req.params.id as string).then(() => res.status(204).end()),
  );
  if (chain.paths.session !== undefined) chain.addPageLink('account', { label: messages()('title'), path });
  routes.page(PAGE, {
    needsLogin: true,
    show,
    async submit(req, res) {
      await readFields(req, res, []);
      const [t, id] = [messages(req), typed(req, 'revoke')];
      if (id) return revoke(req, id).then(() => res.redirect(303, localUrl(req, path)));
      const { key } = await create(req, res);
      const content = [{ code: key }, t('usage', { header }), { links: [{ label: t('back'), path }] }];
      return { title: t('newKey'), notice: t('copyNow'), content };
    },
  });
}
