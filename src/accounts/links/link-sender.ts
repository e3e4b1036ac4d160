import type { Request } from 'express';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { callStore } from '../../core/call-store.js';
import { ConfigurationError, TooManyRequestsError } from '../../core/errors.js';
import { warnOnce } from '../../core/warnings.js';
import { accountOf, loadAccount } from '../../login/account-key.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { addStoreCheck } from '../../login/store-health.js';
import { addressKey } from '../../throttle/address-key.js';
import { RateLimiter } from '../../throttle/rate-limiter.js';
import { emailOf, hasEmail, type AccountStore } from '../account-store.js';
import { isEmailAddress } from '../mail/email-address.js';
import type { Postbox } from '../mail/postbox.js';
import { messages } from '../messages.js';
import type { LinkSettings } from './link-options.js';
import { Links, type LinkPurpose } from './links.js';

const MAX_USERS_PER_EMAIL = 10;

/** One kind of mail with a link in it. */
export interface LinkMail {
  readonly purpose: LinkPurpose;
  /** Its texts are `<name>Subject` and `<name>Text`. */
  readonly name: 'verify' | 'confirm' | 'reset' | 'ott';
  readonly ttl: number;
}

/** Mails links after the response, so that neither timing nor a failure reveals who has an account. */
export class LinkSender {
  readonly links: Links;
  readonly users: UserDetailsService;
  readonly #perAccount: RateLimiter;
  readonly #perAddress: RateLimiter;

  constructor(
    private readonly chain: ChainConfigurer,
    private readonly settings: LinkSettings,
    private readonly postbox: Postbox,
  ) {
    const { place, linkStore, hasDefaultStore } = settings;
    if (!chain.users) throw new ConfigurationError(`${place} needs a chain with userDetailsService().`);
    if (hasDefaultStore) chain.reportMemoryStore(place.replace('()', '({ linkStore })'));
    else addStoreCheck(chain, 'linkStore', (key) => linkStore.find(key));
    this.users = chain.users;
    this.links = new Links(linkStore, chain.users);
    const store = chain.throttleStore ?? settings.throttleStore;
    this.#perAccount = new RateLimiter({ limit: 3, window: '5m', store, name: 'links by account' });
    this.#perAddress = new RateLimiter({ limit: 30, window: '15m', store, name: 'links by address' });
  }

  /** For a caller who has shown that the account is theirs. Throws a 429 if they ask too often. */
  async send(req: Request, mail: LinkMail, user: UserDetails, to = emailOf(user)): Promise<void> {
    await this.#count(mail, user);
    this.postbox.later(this.chain.events, () => this.#deliver(req, mail, user, to));
  }

  /** For an anonymous caller, who must not learn whether a mail was sent. */
  offer(req: Request, mail: LinkMail, findUsers: () => Promise<readonly UserDetails[]>): void {
    const address = addressKey(req.ip);
    this.postbox.later(this.chain.events, async () => {
      if (!(await isWithinLimit(async () => this.#perAddress.consume(address)))) return;
      for (const user of await findUsers()) {
        if (await isWithinLimit(() => this.#count(mail, user)))
          await this.#deliver(req, mail, user, emailOf(user));
      }
    });
  }

  /** A database may match loosely, as MySQL does with accents, so each address is compared again. */
  async usersByEmail(store: Pick<AccountStore, 'findUsersByEmail'>, email: string): Promise<UserDetails[]> {
    if (!isEmailAddress(email)) return [];
    const found = await callStore('account store', () => store.findUsersByEmail(email));
    const users = await Promise.all(
      found.slice(0, MAX_USERS_PER_EMAIL).map((user) => loadAccount(this.users, accountOf(user))),
    );
    if (users.some((user) => !user || emailOf(user) === undefined)) {
      warnOnce(
        'PORTCULLIS_ACCOUNT_NOT_LOADED',
        'findUsersByEmail() found a user, but no mail was sent to them. The user service must return the same ' +
          "username and id, and the address in the field 'email'.",
      );
    }
    return users.filter((user): user is UserDetails => user !== undefined && hasEmail(user, email));
  }

  async #count({ purpose }: LinkMail, user: UserDetails): Promise<void> {
    await this.#perAccount.consume(`${purpose} ${accountOf(user).key}`);
  }

  async #deliver(req: Request, { purpose, name, ttl }: LinkMail, user: UserDetails, to: string | undefined) {
    if (!isEmailAddress(to)) return;
    const t = messages(req);
    const link = this.settings.urlOf(req, purpose, await this.links.issue(purpose, user, to, ttl));
    const values = { link, username: user.username, minutes: Math.ceil(ttl / 60_000) };
    await this.postbox.send(to, t(`${name}Subject`), t(`${name}Text`, values));
  }
}

export async function isWithinLimit(count: () => Promise<void>): Promise<boolean> {
  try {
    await count();
    return true;
  } catch (error) {
    if (error instanceof TooManyRequestsError) return false;
    throw error;
  }
}
