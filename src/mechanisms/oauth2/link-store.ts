import type { MaybePromise } from '../../core/maybe-promise.js';
import { checkOptions, countOption } from '../../core/options.js';
import type { AccountKey } from '../../login/account-key.js';

/** Says that one identity at a provider logs in as one local account. It is plain JSON. */
export interface ProviderLink {
  readonly account: AccountKey;
  /** The provider's key in `providers`. */
  readonly provider: string;
  readonly issuer: string;
  readonly subject: string;
  /** Milliseconds since 1970. */
  readonly linkedAt: number;
}

/** Keeps the links of `oauth2Login({ links })`. It compares all text exactly, letter case included. */
export interface ProviderLinkStore {
  find(issuer: string, subject: string): MaybePromise<ProviderLink | undefined>;
  /** The links of the account with that `key`, in any order. */
  list(accountKey: string): MaybePromise<readonly ProviderLink[]>;
  /** Atomically adds the link. Returns false if its identity has a link, or its account has one for that provider. */
  add(link: ProviderLink): MaybePromise<boolean>;
  /**
   * Atomically removes a link, and says whether it did. With `ifLinkedTo`, it does so only if the account keeps a
   * link to one of those providers.
   */
  remove(accountKey: string, provider: string, ifLinkedTo?: readonly string[]): MaybePromise<boolean>;
}

/** Whether `remove` may go ahead, given the providers that the account has links to. */
export function mayRemove(
  linked: readonly string[],
  provider: string,
  ifLinkedTo?: readonly string[],
): boolean {
  return (
    linked.includes(provider) &&
    (!ifLinkedTo || linked.some((one) => one !== provider && ifLinkedTo.includes(one)))
  );
}

/** Links of one process, lost when it ends. When it is full, it throws and drops nothing. */
export class InMemoryProviderLinkStore implements ProviderLinkStore {
  readonly #byIdentity = new Map<string, ProviderLink>();
  readonly #byAccount = new Map<string, ProviderLink[]>();
  readonly #maxEntries: number;

  constructor(options: { maxEntries?: number } = {}) {
    checkOptions('InMemoryProviderLinkStore', options, ['maxEntries']);
    this.#maxEntries = countOption('InMemoryProviderLinkStore maxEntries', options.maxEntries, 100_000);
  }

  find(issuer: string, subject: string): ProviderLink | undefined {
    return this.#byIdentity.get(identityOf({ issuer, subject }));
  }

  list(accountKey: string): readonly ProviderLink[] {
    return this.#byAccount.get(accountKey) ?? [];
  }

  add(link: ProviderLink): boolean {
    const others = this.list(link.account.key);
    if (this.#byIdentity.has(identityOf(link)) || others.some(({ provider }) => provider === link.provider))
      return false;
    if (this.#byIdentity.size >= this.#maxEntries)
      throw new Error('InMemoryProviderLinkStore is full. Raise maxEntries.');
    this.#byIdentity.set(identityOf(link), link);
    this.#byAccount.set(link.account.key, [...others, link]);
    return true;
  }

  remove(accountKey: string, provider: string, ifLinkedTo?: readonly string[]): boolean {
    const links = this.list(accountKey);
    if (
      !mayRemove(
        links.map((link) => link.provider),
        provider,
        ifLinkedTo,
      )
    )
      return false;
    for (const link of links) if (link.provider === provider) this.#byIdentity.delete(identityOf(link));
    if (links.length === 1) this.#byAccount.delete(accountKey);
    else
      this.#byAccount.set(
        accountKey,
        links.filter((link) => link.provider !== provider),
      );
    return true;
  }
}

function identityOf({ issuer, subject }: Pick<ProviderLink, 'issuer' | 'subject'>): string {
  return JSON.stringify([issuer, subject]);
}
