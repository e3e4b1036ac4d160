import { passwordHashOf } from '../../authentication/account.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { callStore } from '../../core/call-store.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { accountOf, loadAccount, type AccountKey } from '../../login/account-key.js';
import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import { emailOf } from '../account-store.js';
import type { LinkStore } from './link-store.js';

/** What a mailed link is for. A token works only for its own purpose. */
export type LinkPurpose = 'verify-email' | 'reset-password' | 'login';

const PURPOSES: readonly LinkPurpose[] = ['verify-email', 'reset-password', 'login'];
const TOKEN = /^[\w-]{43}$/;

interface LinkData extends Pick<AccountKey, 'name' | 'id'> {
  /** Where the link was sent. */
  readonly to: string;
  readonly stamp: string;
}

/** A valid link. Nothing has changed until `use` is called. */
export interface OpenedLink {
  readonly user: UserDetails;
  readonly to: string;
  /** Returns false if another request was first. */
  use(): Promise<boolean>;
}

/** Issues and checks link tokens: 256 random bits, of which the store has only a hash. */
export class Links {
  constructor(
    private readonly store: LinkStore,
    private readonly users: UserDetailsService,
  ) {}

  async issue(purpose: LinkPurpose, user: UserDetails, to: string, ttl: number): Promise<string> {
    const token = randomText(32);
    const { name, id } = accountOf(user);
    const data = JSON.stringify({ name, id, to, stamp: stampOf(token, user) } satisfies LinkData);
    const link = {
      id: idOf(purpose, token),
      owner: ownerOf(purpose, user),
      expiresAt: Date.now() + ttl,
      data,
    };
    await call(() => this.store.add(link));
    return token;
  }

  async open(purpose: LinkPurpose, token: string): Promise<OpenedLink | undefined> {
    const id = idOf(purpose, token);
    const link = TOKEN.test(token) ? await call(() => this.store.find(id)) : undefined;
    if (!link || !(Date.now() < link.expiresAt)) return undefined;
    const data = JSON.parse(link.data) as LinkData;
    const user = await loadAccount(this.users, data);
    if (!user || stampOf(token, user) !== data.stamp) return undefined;
    return { user, to: data.to, use: async () => (await call(() => this.store.take(id))) === true };
  }

  async endAll(user: UserDetails, purposes = PURPOSES): Promise<void> {
    await Promise.all(
      purposes.map(async (purpose) => call(() => this.store.removeAll(ownerOf(purpose, user)))),
    );
  }
}

/** Ends a link when the password or the email changes, even if the app's own code changes it. */
function stampOf(token: string, user: UserDetails): string {
  return digest('stamp', token, passwordHashOf(user), emailOf(user));
}

function idOf(purpose: LinkPurpose, token: string): string {
  return digest('link', purpose, token);
}

function ownerOf(purpose: LinkPurpose, user: UserDetails): string {
  return digest('owner', purpose, accountOf(user).key);
}

function call<T>(work: () => MaybePromise<T>): MaybePromise<T> {
  return callStore('link store', work);
}
