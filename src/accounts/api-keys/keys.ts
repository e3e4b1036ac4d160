import { passwordHashOf } from '../../authentication/account.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { callStore } from '../../core/call-store.js';
import { warnOnce } from '../../core/warnings.js';
import { accountOf, loadAccount, type AccountKey } from '../../login/account-key.js';
import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import type { ApiKeyStore, StoredApiKey } from './api-key-store.js';

const STORE = 'API key store';
const NEVER = Number.MAX_SAFE_INTEGER;
/** The prefix lets a secret scanner find a leaked key. */
const FORMAT = /^pcak_[\w-]{43}$/;

/** What its owner can see of a key. */
export interface ListedKey {
  /** Identifies the key. It is not secret. */
  readonly id: string;
  readonly name: string;
  /** The last four characters of the key. */
  readonly hint: string;
  readonly authorities: readonly string[];
  readonly createdAt: Date;
  readonly expiresAt: Date | null;
}

export interface KeyRequest extends Pick<ListedKey, 'name' | 'authorities'> {
  /** In milliseconds. */
  readonly lifetime: number | undefined;
}

interface KeyData extends Pick<ListedKey, 'name' | 'hint' | 'authorities'> {
  readonly account: Pick<AccountKey, 'name' | 'id'>;
  readonly createdAt: number;
}

/** Creates, finds and revokes the keys of one user service. */
export class Keys {
  constructor(
    private readonly store: ApiKeyStore,
    private readonly users: UserDetailsService,
    private readonly maxKeys: number,
  ) {}

  /** Returns undefined if the user has too many keys. */
  async create(user: UserDetails, request: KeyRequest): Promise<(ListedKey & { key: string }) | undefined> {
    if ((await this.#storedFor(user)).length >= this.maxKeys) return undefined;
    const { name, authorities, lifetime } = request;
    const [key, createdAt] = [`pcak_${randomText(32)}`, Date.now()];
    const account = { name: user.username, id: accountOf(user).id };
    const stored = {
      id: hashOf(key),
      owner: ownerOf(user),
      expiresAt: lifetime === undefined ? NEVER : createdAt + lifetime,
      data: JSON.stringify({ account, name, hint: key.slice(-4), authorities, createdAt } satisfies KeyData),
    };
    await callStore(STORE, () => this.store.add(stored));
    // Simultaneous requests can all pass the first check of the limit, so it is checked again.
    if ((await this.#storedFor(user)).length <= this.maxKeys) return { ...listed(stored), key };
    await this.#remove(stored);
    return undefined;
  }

  /** Returns undefined unless the key is valid, and its account is still the one that created it. */
  async open(key: string): Promise<{ user: UserDetails; key: ListedKey } | undefined> {
    if (!FORMAT.test(key)) return undefined;
    const id = hashOf(key);
    const stored = await callStore(STORE, () => this.store.find(id));
    if (stored?.id !== id || !(Date.now() < stored.expiresAt)) return undefined;
    const user = await loadAccount(this.users, dataOf(stored).account);
    return user && ownerOf(user) === stored.owner ? { user, key: listed(stored) } : undefined;
  }

  /** Newest first. */
  async list(user: UserDetails): Promise<ListedKey[]> {
    const keys = (await this.#storedFor(user)).map(listed);
    return keys.sort((a, b) => b.createdAt.getTime() - a.createdAt.getTime());
  }

  /** Returns undefined if the user has no key of that id. */
  async revoke(user: UserDetails, id: string): Promise<ListedKey | undefined> {
    const stored = (await this.#storedFor(user)).find((one) => listed(one).id === id);
    if (stored) await this.#remove(stored);
    return stored && listed(stored);
  }

  async revokeAll(user: UserDetails): Promise<void> {
    await Promise.all((await this.#storedFor(user)).map((stored) => this.#remove(stored)));
  }

  async #storedFor(user: UserDetails): Promise<readonly StoredApiKey[]> {
    const owner = ownerOf(user);
    return callStore(STORE, () => this.store.list(owner));
  }

  async #remove({ id }: StoredApiKey): Promise<void> {
    await callStore(STORE, () => this.store.remove(id));
  }
}

const hashOf = (key: string): string => digest('api key', key);
const dataOf = ({ data }: StoredApiKey): KeyData => JSON.parse(data) as KeyData;

function ownerOf(user: UserDetails): string {
  const { id, key } = accountOf(user);
  if (id !== undefined) return key;
  warnOnce(
    'PORTCULLIS_API_KEY_WITHOUT_ID',
    'A user has no id, so their API keys are bound to their name and password hash. The keys stop ' +
      'working when that hash changes. Return an id from your user service.',
  );
  return digest('owner', key, passwordHashOf(user));
}

function listed(stored: StoredApiKey): ListedKey {
  const { name, hint, authorities, createdAt } = dataOf(stored);
  return {
    id: digest('listed', stored.id).slice(0, 22),
    name,
    hint,
    authorities,
    createdAt: new Date(createdAt),
    expiresAt: stored.expiresAt === NEVER ? null : new Date(stored.expiresAt),
  };
}
