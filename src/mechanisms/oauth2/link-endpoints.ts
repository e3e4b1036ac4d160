import type { Request, Response } from 'express';
import { requireOwnAccount } from '../../login/account-key.js';
import { localUrl, sendPage } from '../../login/pages/send-page.js';
import { isScripted } from '../../web/browser/client-kind.js';
import type { Links } from './links.js';
import { messages } from './messages.js';
import { signOnExpired } from './provider-errors.js';
import { redeem, startInSession, type Callback } from './session-sign-on.js';
import type { SignOns } from './sign-ons.js';
import type { TokenSignOn } from './token-sign-on.js';

const PAGE = '/oauth2/links';
/** A link is a permanent way to log in, so a user with a second factor must have proved it this recently. */
const RECENT_FACTOR = 600_000;

/** Serves the page of a user's links, and its buttons. */
export function serveLinkPage(signOns: SignOns, links: Links): void {
  const { chain, providers } = signOns;
  const post = { method: 'POST', needsLogin: true, csrf: 'always' } as const;
  chain.addPageLink('account', { label: messages()('title'), path: PAGE });
  chain.addEndpoint({
    method: 'GET',
    path: PAGE,
    needsLogin: true,
    async handle(req, res) {
      // After proving the factor, a browser can return to a GET, but not to a POST.
      if (!isScripted(req)) await chain.requireRecentFactor(req, RECENT_FACTOR);
      await showLinks(links, req, res);
    },
  });

  for (const provider of providers) {
    async function link(req: Request, res: Response): Promise<void> {
      await chain.requireRecentFactor(req, RECENT_FACTOR);
      const url = await startInSession(signOns, req, provider, requireOwnAccount(req).key);
      if (isScripted(req)) res.json({ url });
      else res.redirect(303, url);
    }
    const unlink = (req: Request, res: Response) =>
      changeLinks(links, req, res, () => links.remove(req, requireOwnAccount(req), provider.id));
    chain.addEndpoint({ ...post, path: `/oauth2/link/${provider.id}`, handle: link });
    chain.addEndpoint({ ...post, path: `/oauth2/unlink/${provider.id}`, handle: unlink });
  }
}

/** Links the identity of a callback to the account that asked for it. It logs nobody in. */
export function finishLinking(links: Links, callback: Callback): Promise<void> {
  const { req, res, provider, pending } = callback;
  return changeLinks(links, req, res, async () => {
    const account = requireOwnAccount(req);
    if (account.key !== pending?.linkTo) throw signOnExpired();
    await links.add(req, account, provider, await redeem(callback));
  });
}

/** Serves links to apps that use tokens. They link with the code of a sign-on, in place of logging in with it. */
export function serveLinkApi({ chain }: SignOns, links: Links, tokens: TokenSignOn): void {
  const path = `${chain.paths.tokens}/links`;
  const serve = (method: string, path: string, handle: (req: Request, res: Response) => Promise<unknown>) =>
    chain.addEndpoint({ method, path, needsLogin: true, handle });

  serve('GET', path, async (req, res) => res.json(await links.list(requireOwnAccount(req))));
  serve('POST', path, async (req, res) => {
    const account = requireOwnAccount(req);
    await chain.requireRecentFactor(req, RECENT_FACTOR);
    const { provider, arrival } = await tokens.redeemCode(req, res);
    await links.add(req, account, provider, arrival);
    res.status(204).end();
  });
  serve('DELETE', `${path}/:provider`, async (req, res) => {
    await links.remove(req, requireOwnAccount(req), req.params.provider as string);
    res.status(204).end();
  });
}

async function changeLinks(
  links: Links,
  req: Request,
  res: Response,
  change: () => Promise<void>,
): Promise<void> {
  try {
    await change();
  } catch (error) {
    if (isScripted(req)) throw error;
    return showLinks(links, req, res, error);
  }
  if (isScripted(req)) res.status(204).end();
  else res.redirect(303, localUrl(req, PAGE));
}

async function showLinks(links: Links, req: Request, res: Response, error?: unknown): Promise<void> {
  const all = await links.list(requireOwnAccount(req));
  if (isScripted(req)) return void res.json(all);
  const t = messages(req);
  const rows = all.map(({ provider, label, linked }) => {
    const action = linked ? 'unlink' : 'link';
    const form = {
      action: `/oauth2/${action}/${provider}`,
      submit: t(action, { provider: label }),
      secondary: linked,
    };
    return [label, t(linked ? 'linked' : 'notLinked'), form];
  });
  await sendPage(req, res, {
    title: t('title'),
    error,
    content: [{ columns: [t('provider'), t('status'), ''], rows }],
  });
}
