import type { Request, Response } from 'express';
import { HttpError } from '../../../core/errors.js';
import type { AccountKey } from '../../../login/account-key.js';
import type { ChainConfigurer } from '../../../login/extension.js';
import type { FactorAccess } from '../../../login/factors/factor.js';
import { localUrl } from '../../../login/pages/send-page.js';
import { isScripted } from '../../../web/browser/client-kind.js';
import { readFields } from '../../../web/read-body.js';
import { FactorEndpoints, type Action } from '../endpoints.js';
import { messages } from './messages.js';
import { PAGE, sendCodesPage, sendSetupPage, sendStatusPage } from './pages.js';
import { setupOf, type Setup } from './setup.js';
import type { TotpAccounts } from './totp-accounts.js';

interface Parts {
  readonly accounts: TotpAccounts;
  readonly access: FactorAccess;
  readonly issuer: string;
  readonly maxAge: number;
}

type Challenged = { readonly challenge: string | undefined };

/** Lets users turn the factor on and off, and replace their recovery codes. */
export function serveTotp(chain: ChainConfigurer, { accounts, access, issuer, maxAge }: Parts): void {
  const announce = (
    req: Request,
    account: AccountKey,
    change: string,
    text: 'added' | 'removed' | 'codesReplaced',
  ) => chain.announceChange(req, { account, change, summary: messages(req)(text) });

  async function statusOf(req: Request) {
    const { account, challenge } = await access.owner(req, { maxAge: Infinity, enrolling: true });
    const { enrolledAt, recoveryCodes } = await accounts.statusOf(account);
    return { enrolled: enrolledAt !== undefined, recoveryCodes, challenge };
  }

  const status: Action<Awaited<ReturnType<typeof statusOf>>> = {
    run: statusOf,
    json: ({ enrolled, recoveryCodes }) => ({ enrolled, recoveryCodes }),
    page: (req, res, view) => sendStatusPage(req, res, view, chain.pageLinks('back', req)),
  };

  const begin: Action<Setup & Challenged> = {
    async run(req) {
      const { account, challenge } = await access.owner(req, { maxAge, enrolling: true });
      return { ...(await setupOf(issuer, account.name, await accounts.begin(account))), challenge };
    },
    json: ({ secret, uri, qr }) => ({ secret, uri, qr }),
    page: sendSetupPage,
  };

  const confirm: Action<{ recoveryCodes: string[] } & Challenged> = {
    async run(req) {
      const owner = await access.owner(req, { maxAge, enrolling: true });
      const { code } = await readFields(req, req.res as Response, ['code']);
      const recoveryCodes = await accounts.confirm(owner.account, code);
      if (!recoveryCodes) throw new HttpError(400, messages()('wrongCode'), { code: 'ERR_BAD_CODE' });
      announce(req, owner.account, 'totp-added', 'added');
      // The code is used up, and nobody should have to wait for the next one.
      const goesOn = owner.challenge !== undefined || (chain.paths.session !== undefined && !isScripted(req));
      return { recoveryCodes, challenge: goesOn ? await owner.proved() : undefined };
    },
    json: (result) => result,
    page: (req, res, { recoveryCodes, challenge = '' }) =>
      sendCodesPage(req, res, recoveryCodes, {
        action: `${chain.paths.session}/totp`,
        hidden: { challenge },
      }),
  };

  const replaceCodes: Action<string[]> = {
    async run(req) {
      const { account } = await access.owner(req, { maxAge });
      const codes = await accounts.replaceRecoveryCodes(account);
      announce(req, account, 'recovery-codes-replaced', 'codesReplaced');
      return codes;
    },
    json: (recoveryCodes) => ({ recoveryCodes }),
    page: (req, res, codes) => sendCodesPage(req, res, codes),
  };

  const remove: Action<void> = {
    async run(req) {
      const { account } = await access.owner(req, { maxAge });
      if (await accounts.remove(account)) announce(req, account, 'totp-removed', 'removed');
    },
    page: (req, res) => res.redirect(303, localUrl(req, PAGE)),
  };

  async function showError(req: Request, res: Response, error: unknown): Promise<void> {
    if (!(error instanceof HttpError) || error.code !== 'ERR_BAD_CODE')
      return sendStatusPage(req, res, { ...(await statusOf(req)), error }, chain.pageLinks('back', req));
    const { account, challenge } = await access.owner(req, { maxAge, enrolling: true });
    const secret = await accounts.unconfirmedSecret(account);
    if (secret === undefined) throw error;
    return sendSetupPage(req, res, { ...(await setupOf(issuer, account.name, secret)), challenge, error });
  }

  const endpoints = new FactorEndpoints(chain, (req) => messages(req)('title'), showError);
  for (const place of ['api', 'site'] as const) {
    endpoints[place]('GET', PAGE, status);
    endpoints[place]('POST', PAGE, begin);
    endpoints[place]('POST', `${PAGE}/confirm`, confirm);
    endpoints[place]('POST', `${PAGE}/recovery-codes`, replaceCodes);
    endpoints[place]('DELETE', PAGE, { run: remove.run });
  }
  endpoints.site('POST', `${PAGE}/delete`, remove);
}
