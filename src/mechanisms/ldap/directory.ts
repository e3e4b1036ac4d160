import type { Client, Entry } from 'ldapts';
import { BadCredentialsError } from '../../authentication/provider.js';
import { bindUser, checkFlags, ignoreRefusal, RESULT, resultOf } from './bind.js';
import { Connections } from './connection.js';
import { flagsOf, idOf, passwordTimeOf, valuesOf } from './entry.js';
import { groupSearchOf, type GroupSearch } from './group-search.js';
import { misconfigured, type DirectoryUser, type LdapOptions } from './options.js';
import { UserSearch } from './user-search.js';

/** What one read of the directory found. */
export interface Found {
  readonly user: DirectoryUser;
  readonly passwordChangedAt: string | undefined;
}

/** Checks passwords and reads users. */
export class Directory {
  /** Whether an entry can be read without its user's password: by the service account, or anonymously. */
  readonly canRecheck: boolean;
  readonly #connections: Connections;
  readonly #users: UserSearch;
  readonly #groupsOf: GroupSearch;
  readonly #reader: readonly [dn: string, password: string];

  constructor(options: LdapOptions) {
    const { managerDn, managerPassword } = options;
    const hasManager = 'managerDn' in options || 'managerPassword' in options;
    // A bind with a name and no password is anonymous, and many servers report it as a success.
    if (hasManager && ![managerDn, managerPassword].every((text) => typeof text === 'string' && text !== ''))
      throw misconfigured('needs both managerDn and a managerPassword that is not empty.');
    this.#reader = [managerDn ?? '', managerPassword ?? ''];
    this.#connections = new Connections(options);
    this.#users = new UserSearch(options);
    this.#groupsOf = groupSearchOf(options);
    this.canRecheck = hasManager || !this.#users.bindNameOf;
  }

  /** Throws a 401 unless the password is that of the entry which the name stands for. */
  logIn(typed: string, password: string): Promise<Found> {
    return this.#connections.use(async (client) => {
      const ownName = this.canRecheck ? undefined : this.#users.bindNameOf?.(typed);
      await (ownName === undefined ? this.#bindReader(client) : bindUser(client, ownName, password));
      const entry = await this.#users.find(client, typed);
      if (!entry) {
        // As many round trips as a wrong password takes.
        if (ownName === undefined) await client.bind('', '').catch(() => undefined);
        throw new BadCredentialsError();
      }
      // Active Directory may have read the first name as another account than the search found.
      if (entry.dn !== ownName) await bindUser(client, entry.dn, password);
      // A login and its rechecks must see the same groups.
      if (ownName === undefined) await this.#bindReader(client);
      const found = await this.#describe(client, typed, entry);
      if (found) return found;
      throw new BadCredentialsError();
    });
  }

  /** Returns undefined if the name no longer stands for an entry. Throws a 401 if the entry is disabled. */
  read(typed: string): Promise<Found | undefined> {
    return this.#connections.use(async (client) => {
      await this.#bindReader(client);
      const entry = await this.#users.find(client, typed);
      return entry && this.#describe(client, typed, entry);
    });
  }

  /** Rejects if no server answers, or if the service account is rejected. */
  ping(): Promise<void> {
    return this.#connections.use((client) =>
      this.canRecheck ? this.#bindReader(client) : client.bind('', '').catch(ignoreRefusal),
    );
  }

  async #bindReader(client: Client): Promise<void> {
    try {
      await client.bind(...this.#reader);
    } catch (error) {
      if (resultOf(error) !== RESULT.invalidCredentials) throw error;
      throw misconfigured('was rejected by the directory. Check managerDn and managerPassword.', error);
    }
  }

  async #describe(client: Client, typed: string, entry: Entry): Promise<Found | undefined> {
    checkFlags(flagsOf(entry));
    const name = await this.#users.canonicalName(client, typed, entry);
    if (name === undefined) return undefined;
    const attributes = Object.fromEntries(this.#users.attributes.map((one) => [one, valuesOf(entry, one)]));
    const groups = await this.#groupsOf(client, entry.dn, name);
    return {
      user: { username: name.toLowerCase(), dn: entry.dn, id: idOf(entry), attributes, groups },
      passwordChangedAt: passwordTimeOf(entry),
    };
  }
}
