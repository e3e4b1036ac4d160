import type { ConnectionOptions } from 'node:tls';
import type { Duration } from '../../core/duration.js';
import { ConfigurationError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';

/** A user as the directory describes them. */
export interface DirectoryUser {
  /** The entry's `usernameAttribute`, in lower case and without the prefix. */
  readonly username: string;
  readonly dn: string;
  /** The entry's `entryUUID`, `objectGUID` or `nsUniqueId`. If it has none, its DN. */
  readonly id: string;
  /** The values of each attribute that the option `attributes` lists. */
  readonly attributes: Readonly<Record<string, readonly string[]>>;
  /** Includes the groups that these groups belong to. */
  readonly groups: readonly { readonly dn: string; readonly name: string }[];
}

/** The options of `ldap()`. Set `userDnPattern`, `userSearchBase` or `activeDirectoryDomain`. */
export interface LdapOptions {
  /** Such as `ldaps://ldap.example.com`. Replicas in a list are tried in order. */
  url: string | readonly string[];
  /** Encrypts an `ldap://` connection before anything else is sent. */
  startTls?: boolean;
  /** For a private certificate authority, a client certificate, or a server that is addressed by IP. */
  tls?: Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'passphrase' | 'servername' | 'minVersion'>;
  /** Allows `ldap://` without StartTLS to another machine. Passwords then cross the network unencrypted. */
  allowPlainText?: boolean;
  /** How long one login or recheck may take on one server. Defaults to `'5s'`. */
  timeout?: Duration;

  /** The service account that searches and rechecks. It needs only read access. */
  managerDn?: string;
  managerPassword?: string | undefined;

  /** Such as `uid={0},ou=people,dc=example,dc=com`. `{0}` is the typed name. */
  userDnPattern?: string;
  /** Searches this subtree for the user. For Active Directory, it defaults to the domain's root. */
  userSearchBase?: string;
  /** Defaults to `(uid={0})`. For Active Directory, `{0}` is `ada@corp.example.com` and `{1}` is `ada`. */
  userSearchFilter?: string;
  /** The DNS name of an Active Directory domain, such as `corp.example.com`. */
  activeDirectoryDomain?: string;
  /** Names the user, whatever they typed. Defaults to the pattern's attribute, `uid` or `sAMAccountName`. */
  usernameAttribute?: string;
  /** Copied to `principal.attributes`, such as `['mail', 'cn']`. */
  attributes?: readonly string[];

  /** Groups in this subtree become roles. Without it, no groups are read. */
  groupSearchBase?: string;
  /** Defaults to `(member={0})`. `{0}` is the member's DN, and `{1}` the username. */
  groupSearchFilter?: string;
  /** Defaults to `cn`. */
  groupRoleAttribute?: string;
  /** Whether groups of groups count. Defaults to `true`. */
  nestedGroups?: boolean;
  /** Replaces the default, which is one role for each group. */
  authoritiesOf?: (user: DirectoryUser) => MaybePromise<readonly string[]>;

  /** How long a login is trusted before its entry is read again. Defaults to `'1m'`. */
  recheckAfter?: Duration;
  /** How long a login lasts. Defaults to `'1h'` if entries cannot be read again, and otherwise to no limit. */
  maxLoginAge?: Duration;

  /** Distinguishes two directories on one chain. Defaults to `ldap`. */
  name?: string;
  /** Put before each username. Defaults to `<name>:`. */
  namePrefix?: string;
}

export const LDAP_OPTIONS = [
  ...(['url', 'startTls', 'tls', 'allowPlainText', 'timeout', 'managerDn', 'managerPassword'] as const),
  ...(['userDnPattern', 'userSearchBase', 'userSearchFilter', 'activeDirectoryDomain'] as const),
  ...(['usernameAttribute', 'attributes', 'groupSearchBase', 'groupSearchFilter'] as const),
  ...(['groupRoleAttribute', 'nestedGroups', 'authoritiesOf', 'recheckAfter', 'maxLoginAge'] as const),
  ...(['name', 'namePrefix'] as const),
];

export function misconfigured(problem: string, cause?: unknown): ConfigurationError {
  return new ConfigurationError(`ldap() ${problem}`, { cause });
}
