import { isUsername } from '../../authentication/load-user.js';
import { BadCredentialsError } from '../../authentication/provider.js';
import { createAuthentication, type Authentication, type Factors } from '../../core/authentication.js';
import { parseDuration } from '../../core/duration.js';
import { AuthenticationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import type { ChainConfigurer, Extension } from '../../login/extension.js';
import { reserveNames, rolesOfGroups } from '../../login/outside-users.js';
import { passwordFault } from '../../passwords/raw-password.js';
import { checkHandlers } from '../../web/handler-option.js';
import { Directory, type Found } from './directory.js';
import { LDAP_OPTIONS, misconfigured, type LdapOptions } from './options.js';
import { Rechecks } from './rechecks.js';

/** Directories ignore these when they compare names. Nobody needs them, except to get around the throttle. */
const IGNORED_CHARACTERS = /[\p{C}\p{Default_Ignorable_Code_Point}\u1806\ufffc]|[^\S ]|^ | $| {2}/u;

/**
 * Checks the passwords of form, token and Basic logins against an LDAP directory or Active Directory.
 *
 * @example
 * httpSecurity()
 *   .formLogin()
 *   .with(
 *     ldap({
 *       url: 'ldaps://ldap.example.com',
 *       userDnPattern: 'uid={0},ou=people,dc=example,dc=com',
 *       groupSearchBase: 'ou=groups,dc=example,dc=com',
 *     }),
 *   );
 */
export function ldap(options: LdapOptions): Extension {
  checkOptions('ldap()', options, LDAP_OPTIONS);
  checkHandlers('ldap()', options, ['authoritiesOf']);
  const directory = new Directory(options);
  const { name = 'ldap', namePrefix = `${name}:`, authoritiesOf, recheckAfter } = options;
  if (typeof name !== 'string' || !/^[a-z][\w-]*$/i.test(name))
    throw misconfigured("name must have only letters, digits and '-', such as 'corp'.");
  if (recheckAfter !== undefined && !directory.canRecheck) {
    throw misconfigured(
      'cannot read an entry again without a service account. Add managerDn and managerPassword, ' +
        'or replace recheckAfter with maxLoginAge.',
    );
  }
  const { maxLoginAge = directory.canRecheck ? undefined : '1h' } = options;
  const lifetime = maxLoginAge === undefined ? Infinity : parseDuration('ldap() maxLoginAge', maxLoginAge);
  const delay = parseDuration('ldap() recheckAfter', recheckAfter ?? '1m', { allowZero: true });
  const source = `ldap:${name}`;

  function configure(chain: ChainConfigurer): void {
    async function identify(loginName: string, found: Found, factors?: Factors): Promise<Authentication> {
      const { user, passwordChangedAt } = found;
      const { id, dn, attributes, groups } = user;
      const username = namePrefix + user.username;
      const groupNames = groups.map((group) => group.name);
      const authorities = authoritiesOf ? await authoritiesOf(user) : rolesOfGroups(chain, groupNames);
      const principal = { username, id, dn, attributes, loginName, passwordChangedAt };
      return createAuthentication({ name: username, authorities, principal, source, factors });
    }

    const rechecks = new Rechecks(delay, async (loginName) => {
      const found = await directory.read(loginName);
      return found && identify(loginName, found);
    });

    async function logIn(typed: string, password: string): Promise<Authentication> {
      const isPlainName = isUsername(typed) && !IGNORED_CHARACTERS.test(typed);
      // Among the faults is an empty password, which many servers accept for any name as an anonymous bind.
      if (!isPlainName || passwordFault(password) !== undefined) throw new BadCredentialsError();
      const now = Date.now();
      const identity = await identify(typed, await directory.logIn(typed, password), { password: now });
      if (directory.canRecheck) rechecks.note(typed, now, identity);
      return identity;
    }

    reserveNames(chain, { place: `ldap() '${name}'`, source, prefix: namePrefix });
    chain.addHealthCheck(source, () => directory.ping());
    chain.addProvider({
      authenticate: ({ username, password }) =>
        username === undefined || password === undefined ? null : logIn(username, password),
    });
    chain.addLoginStep({
      source,
      resume(login) {
        if (Date.now() - (login.factors?.password ?? 0) >= lifetime)
          throw new AuthenticationError('The login has expired. Log in again.', {
            code: 'ERR_LOGIN_EXPIRED',
          });
        return directory.canRecheck ? rechecks.check(login) : undefined;
      },
    });
  }

  return { name: source, configure };
}
