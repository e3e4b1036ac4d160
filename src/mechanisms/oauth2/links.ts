import type { Request } from 'express';
import { passwordHashOf } from '../../authentication/account.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { callStore } from '../../core/call-store.js';
import { ConfigurationError, HttpError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { checkMethods } from '../../core/options.js';
import { warnOnce } from '../../core/warnings.js';
import { accountOf, loadAccount, type AccountKey } from '../../login/account-key.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { findAccount } from '../../login/find-account.js';
import { addStoreCheck } from '../../login/store-health.js';
import type { IdentityProvider, Visit } from './identity-provider.js';
import type { ProviderLink, ProviderLinkStore } from './link-store.js';
import { messages } from './messages.js';
import type { ExternalIdentity } from './options.js';

/** One provider, as a user's list shows it. */
export interface LinkView {
  readonly provider: string;
  readonly label: string;
  readonly linked: boolean;
  readonly linkedAt: string | undefined;
}

/** Which identities at providers log in as which local accounts. */
export class Links {
  readonly #store: ProviderLinkStore;
  readonly #users: UserDetailsService;

  constructor(
    private readonly chain: ChainConfigurer,
    private readonly providers: readonly IdentityProvider[],
    store: ProviderLinkStore | undefined,
  ) {
    this.#store = checkMethods('oauth2Login() links', store as ProviderLinkStore, [
      'find',
      'list',
      'add',
      'remove',
    ]);
    if (!chain.users)
      throw new ConfigurationError('oauth2Login({ links }) links local users. Add userDetailsService().');
    this.#users = chain.users;
    addStoreCheck(chain, 'providerLinkStore', (key) => this.#store.list(key));
    chain.addLoginStep({ revoke: (account) => this.#removeAll(account) });
  }

  async userOf({ issuer, subject }: ExternalIdentity): Promise<UserDetails | undefined> {
    const link = await this.#call((store) => store.find(issuer, subject));
    return link && this.#load(link.account);
  }

  async list({ key }: AccountKey): Promise<LinkView[]> {
    const links = await this.#call((store) => store.list(key));
    return this.providers.map(({ id, label }) => {
      const link = links.find(({ provider }) => provider === id);
      return {
        provider: id,
        label,
        linked: Boolean(link),
        linkedAt: link && new Date(link.linkedAt).toISOString(),
      };
    });
  }

  async add(
    req: Request,
    account: AccountKey,
    provider: IdentityProvider,
    { issuer, claims, grant }: Visit,
  ): Promise<void> {
    if (account.id === undefined) {
      warnOnce(
        'PORTCULLIS_LINK_WITHOUT_ID',
        'A provider was linked to a user who has no id. A later user of the same name would inherit the link. ' +
          'Return an id from the user service.',
      );
    }
    const link: ProviderLink = {
      account,
      provider: provider.id,
      issuer,
      subject: String(claims.sub),
      linkedAt: Date.now(),
    };
    if (await this.#insert(link)) {
      const summary = messages(req)('added', { provider: provider.label });
      this.chain.announceChange(req, { account, change: 'provider-linked', summary });
    } else if ((await this.#call((store) => store.find(issuer, link.subject)))?.account.key !== account.key) {
      throw new HttpError(409, messages(req)('taken'), { code: 'ERR_ALREADY_LINKED' });
    }
    await provider.options.keepTokens?.keep(account, link, grant);
  }

  async remove(req: Request, account: AccountKey, id: string): Promise<void> {
    const t = messages(req);
    const provider = this.providers.find((one) => one.id === id);
    const links = await this.#call((store) => store.list(account.key));
    if (!provider || !links.some((link) => link.provider === id)) throw new HttpError(404, t('unknown'));

    const user = await this.#load(account);
    const usable = links.filter(({ issuer }) =>
      this.providers.some(({ namePrefixes }) => namePrefixes.has(issuer)),
    );
    const ifLinkedTo =
      user && passwordHashOf(user) !== undefined ? undefined : usable.map((link) => link.provider);
    if ((await this.#call((store) => store.remove(account.key, id, ifLinkedTo))) !== true)
      throw ifLinkedTo
        ? new HttpError(409, t('lastWayIn'), { code: 'ERR_LAST_WAY_IN' })
        : new HttpError(404, t('unknown'));
    const summary = t('removed', { provider: provider.label });
    this.chain.announceChange(req, { account, change: 'provider-unlinked', summary });
    await provider.options.keepTokens?.forget(account);
  }

  /** Whoever had taken over the account may have linked their own identity to it. */
  async #removeAll(owner: Pick<AccountKey, 'name' | 'id'>): Promise<void> {
    const user = await loadAccount(this.#users, owner);
    if (!user) return;
    const account = accountOf(user);
    for (const { provider } of await this.#call((store) => store.list(account.key))) {
      await this.#call((store) => store.remove(account.key, provider));
      await this.providers.find(({ id }) => id === provider)?.options.keepTokens?.forget(account);
    }
  }

  /** A link to an account that no longer exists is removed, so that the identity can be linked again. */
  async #insert(link: ProviderLink): Promise<boolean> {
    const old = await this.#call((store) => store.find(link.issuer, link.subject));
    if (old && !(await this.#load(old.account)))
      await this.#call((store) => store.remove(old.account.key, old.provider));
    return (await this.#call((store) => store.add(link))) === true;
  }

  /** A link outlives a change of name, if the service can find a user by id. */
  async #load(account: AccountKey): Promise<UserDetails | undefined> {
    const user = await findAccount(this.#users, { name: account.name, account });
    return user && accountOf(user).key === account.key ? user : undefined;
  }

  #call<T>(call: (store: ProviderLinkStore) => MaybePromise<T>): MaybePromise<T> {
    return callStore('provider link store', () => call(this.#store));
  }
}
