import type { Request, Response } from 'express';
import { HttpError } from '../../../core/errors.js';
import type { ChainConfigurer } from '../../../login/extension.js';
import type { FactorAccess, FactorAnswer } from '../../../login/factors/factor.js';
import { localUrl } from '../../../login/pages/send-page.js';
import { FactorEndpoints, type Action } from '../endpoints.js';
import type { Ceremonies } from './ceremonies.js';
import { messages } from './messages.js';
import { PAGE, sendAddedPage, sendListPage, sendRenamePage, type PasskeyList } from './page.js';
import type { Passkey, PasskeyAccounts } from './passkey-accounts.js';
import { SCRIPT, SCRIPT_PATH } from './script.js';

interface Parts {
  readonly accounts: PasskeyAccounts;
  readonly ceremonies: Ceremonies;
  readonly access: FactorAccess;
  readonly maxAge: number;
}

const bodyOf = (req: Request): FactorAnswer => (req.body ?? {}) as FactorAnswer;
const idOf = (req: Request): string => req.params.id as string;
const toList = (req: Request, res: Response): void => res.redirect(303, localUrl(req, PAGE));
const asItIs = (options: object): object => options;

/** Lets users add, list, rename and remove their passkeys, and hands out the options for a login. */
export function servePasskeys(chain: ChainConfigurer, { accounts, ceremonies, access, maxAge }: Parts): void {
  // A browser is asked to log in again before it sees the page, and not after the user has touched their key.
  const listing = (age: number): Action<PasskeyList> => ({
    async run(req) {
      const { account, challenge } = await access.owner(req, { maxAge: age, enrolling: true });
      return {
        passkeys: (await accounts.of(account)).passkeys,
        challenge,
        back: chain.pageLinks('back', req),
      };
    },
    json: ({ passkeys }) => passkeys.map(summaryOf),
    page: sendListPage,
  });

  const creationOptions: Action<object> = {
    run: async (req) =>
      ceremonies.creationOptions((await access.owner(req, { maxAge, enrolling: true })).account),
    json: asItIs,
  };

  const register: Action<{ passkey: Passkey; challenge: string | undefined }> = {
    async run(req) {
      const owner = await access.owner(req, { maxAge, enrolling: true });
      const { account } = owner;
      const name = nameOf(bodyOf(req).name || messages(req)('defaultName'));
      const passkey = await ceremonies.register(account, name, bodyOf(req));
      chain.announceChange(req, { account, change: 'passkey-added', summary: messages(req)('added') });
      return { passkey, challenge: owner.challenge && (await owner.proved()) };
    },
    json: ({ passkey, challenge }) => ({ ...summaryOf(passkey), challenge }),
    page: (req, res, { challenge }) =>
      challenge
        ? sendAddedPage(req, res, { action: `${chain.paths.session}/webauthn`, hidden: { challenge } })
        : toList(req, res),
  };

  async function rename(req: Request): Promise<void> {
    const { account } = await access.owner(req, { maxAge });
    await accounts.rename(account, idOf(req), nameOf(bodyOf(req).name));
  }

  /** The button in the list sends no name, and leads to the form. */
  const renameByForm: Action<Passkey | undefined> = {
    async run(req) {
      if (bodyOf(req).name !== undefined) return void (await rename(req));
      return (await listing(maxAge).run(req)).passkeys.find(({ id }) => id === idOf(req));
    },
    page: (req, res, passkey) => (passkey ? sendRenamePage(req, res, passkey) : toList(req, res)),
  };

  async function remove(req: Request): Promise<void> {
    const { account } = await access.owner(req, { maxAge });
    await accounts.remove(account, idOf(req));
    chain.announceChange(req, { account, change: 'passkey-removed', summary: messages(req)('removed') });
  }

  const requestOptions: Action<object> = {
    run: async (req) => ceremonies.requestOptions(await access.claimant(req)),
    json: asItIs,
  };

  const endpoints = new FactorEndpoints(
    chain,
    (req) => messages(req)('title'),
    async (req, res, error) => sendListPage(req, res, { ...(await listing(maxAge).run(req)), error }),
  );
  for (const [place, path, age] of [
    ['api', '/passkeys', Infinity],
    ['site', PAGE, maxAge],
  ] as const) {
    endpoints[place]('GET', path, listing(age));
    endpoints[place]('POST', `${path}/options`, creationOptions);
    endpoints[place]('POST', path, register);
    endpoints[place]('PATCH', `${path}/:id`, { run: rename });
    endpoints[place]('DELETE', `${path}/:id`, { run: remove });
  }
  endpoints.api('POST', '/login/webauthn/options', requestOptions);
  endpoints.site('POST', '/webauthn/authenticate/options', requestOptions);
  endpoints.site('POST', `${PAGE}/:id/name`, renameByForm);
  endpoints.site('POST', `${PAGE}/:id/delete`, { run: remove, page: toList });
  if (chain.paths.session === undefined) return;
  chain.addEndpoint({
    method: 'GET',
    path: SCRIPT_PATH,
    needsLogin: false,
    handle: (_req, res) => res.set('Cache-Control', 'no-cache').type('js').send(SCRIPT),
  });
}

function summaryOf({ id, name, createdAt, lastUsedAt, backedUp }: Passkey): object {
  const timeOf = (time: number | undefined) => (time === undefined ? null : new Date(time).toISOString());
  return { id, name, createdAt: timeOf(createdAt), lastUsedAt: timeOf(lastUsedAt), backedUp };
}

function nameOf(name: unknown): string {
  if (typeof name === 'string' && /^[^\p{Cc}\p{Cs}]{1,64}$/u.test(name.trim())) return name.trim();
  throw new HttpError(400, messages()('badName'), { code: 'ERR_VALIDATION' });
}
