import type { Client, Entry } from 'ldapts';
import { warnOnce } from '../../core/warnings.js';
import { RESULT, resultOf } from './bind.js';
import { nameOf, STATE_ATTRIBUTES } from './entry.js';
import { misconfigured, type LdapOptions } from './options.js';
import { attributeOption, dnOption, fillDn, fillFilter, filterOption } from './templates.js';

const DOMAIN_FILTER = '(&(objectClass=user)(|(userPrincipalName={0})(sAMAccountName={1})))';

/** Where the entry of a typed name is. */
interface Query {
  readonly base: string;
  readonly scope: 'base' | 'sub';
  readonly filter: string;
}

/** One of the three ways to find a user. */
interface Layout {
  readonly usernameAttribute: string;
  queryFor(typed: string): Query;
  /** What a user binds as before their entry is known. Absent if only a search can tell. */
  readonly bindNameOf?: (typed: string) => string;
}

/** Finds the one entry that a typed name stands for. */
export class UserSearch {
  readonly bindNameOf: Layout['bindNameOf'];
  readonly attributes: readonly string[];
  readonly #layout: Layout;
  readonly #usernameAttribute: string;

  constructor(options: LdapOptions) {
    this.#layout = layoutOf(options);
    this.bindNameOf = this.#layout.bindNameOf;
    const { usernameAttribute = this.#layout.usernameAttribute, attributes = [] } = options;
    this.#usernameAttribute = attributeOption('usernameAttribute', usernameAttribute);
    this.attributes = [attributes].flat().map((name) => attributeOption('attributes', name));
    if (this.attributes.some((name) => /password$|^unicodePwd$/i.test(name)))
      throw misconfigured('attributes are stored with each login. Remove the password from the list.');
  }

  /** Returns undefined unless exactly one entry matches. */
  async find(client: Client, typed: string): Promise<Entry | undefined> {
    return this.#findOne(client, this.#layout.queryFor(typed));
  }

  /** The entry's name, whatever was typed. Returns undefined unless it has one that no other entry has. */
  async canonicalName(client: Client, typed: string, entry: Entry): Promise<string | undefined> {
    const attribute = this.#usernameAttribute;
    const name = nameOf(entry, attribute);
    const query = this.#layout.queryFor(typed);
    const filter = fillFilter(`(${attribute}={0})`, name ?? '');
    if (name && (query.scope === 'base' || (await this.#findOne(client, { ...query, filter })))) return name;
    warnOnce(
      'PORTCULLIS_LDAP_USERNAME',
      `ldap() rejected an entry whose '${attribute}' is missing, has several values, or is also another entry's. ` +
        'Correct the entry, or set usernameAttribute to an attribute that is unique.',
      attribute,
    );
    return undefined;
  }

  async #findOne(client: Client, { base, scope, filter }: Query): Promise<Entry | undefined> {
    try {
      const { searchEntries } = await client.search(base, {
        scope,
        filter,
        attributes: [this.#usernameAttribute, ...this.attributes, ...STATE_ATTRIBUTES],
        explicitBufferAttributes: ['objectGUID'],
        sizeLimit: 2,
      });
      return searchEntries.length === 1 ? searchEntries[0] : undefined;
    } catch (error) {
      if (resultOf(error) !== RESULT.noSuchObject && resultOf(error) !== RESULT.invalidDnSyntax) throw error;
      if (scope === 'base') return undefined;
      throw misconfigured('cannot read userSearchBase. Check the DN, and that managerDn may read it.', error);
    }
  }
}

function layoutOf(options: LdapOptions): Layout {
  const { userDnPattern, userSearchBase, userSearchFilter, activeDirectoryDomain } = options;
  if (userDnPattern !== undefined) {
    if ((userSearchBase ?? userSearchFilter ?? activeDirectoryDomain) !== undefined)
      throw misconfigured('finds users by userDnPattern or by a search. Remove the options of one of them.');
    return patternLayout(userDnPattern);
  }
  if (activeDirectoryDomain !== undefined) return domainLayout(activeDirectoryDomain, options);
  if (userSearchBase === undefined)
    throw misconfigured('needs userDnPattern, userSearchBase or activeDirectoryDomain.');
  const base = dnOption('userSearchBase', userSearchBase);
  const filter = filterOption('userSearchFilter', userSearchFilter ?? '(uid={0})', '(uid={0})');
  return {
    usernameAttribute: 'uid',
    queryFor: (typed) => ({ base, scope: 'sub', filter: fillFilter(filter, typed, typed) }),
  };
}

function patternLayout(pattern: string): Layout {
  const usernameAttribute = /^([\w-]+)=\{0\}, *[\w.-]+=/.exec(pattern)?.[1];
  if (usernameAttribute === undefined)
    throw misconfigured("userDnPattern must be a full DN such as 'uid={0},ou=people,dc=example,dc=com'.");
  return {
    usernameAttribute,
    bindNameOf: (typed) => fillDn(pattern, typed),
    queryFor: (typed) => ({ base: fillDn(pattern, typed), scope: 'base', filter: '(objectClass=*)' }),
  };
}

function domainLayout(given: string, { userSearchBase, userSearchFilter }: LdapOptions): Layout {
  if (typeof given !== 'string' || !/^[a-z\d-]+(?:\.[a-z\d-]+)+$/i.test(given))
    throw misconfigured("activeDirectoryDomain must be a DNS name, such as 'corp.example.com'.");
  const domain = given.toLowerCase();
  const labels = domain.split('.');
  const base = dnOption('userSearchBase', userSearchBase ?? labels.map((label) => `dc=${label}`).join());
  const filter = filterOption('userSearchFilter', userSearchFilter ?? DOMAIN_FILTER, '(sAMAccountName={1})');
  const ownDomain = new RegExp(`^${labels[0]}\\\\|@${labels.join('\\.')}$`, 'i');
  // `ada@other.example` keeps its suffix, so that it cannot match this domain's `ada`.
  const accountName = (typed: string): string => typed.replace(ownDomain, '');
  const principalName = (typed: string): string =>
    typed.includes('@') ? typed : `${accountName(typed)}@${domain}`;
  return {
    usernameAttribute: 'sAMAccountName',
    bindNameOf: principalName,
    queryFor: (typed) => ({
      base,
      scope: 'sub',
      filter: fillFilter(filter, principalName(typed), accountName(typed)),
    }),
  };
}
