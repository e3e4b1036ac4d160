import { LOCAL, type Authentication } from '../core/authentication.js';
import { AuthenticationError, ConfigurationError } from '../core/errors.js';
import type { ChainConfigurer } from './extension.js';

/** Keeps names that start with `prefix` for an outside source. Otherwise, anyone could register as `ldap:ada`. */
export function reserveNames(chain: ChainConfigurer, place: string, prefix: unknown): void {
  if (typeof prefix !== 'string' || (prefix === '' && chain.users)) {
    throw new ConfigurationError(
      `${place} namePrefix must be text such as 'corp:'. It can be empty only on a chain without local users.`,
    );
  }
  if (prefix === '') return;
  const check = ({ name, source = LOCAL }: Authentication): undefined => {
    if (source === LOCAL && name.toLowerCase().startsWith(prefix.toLowerCase()))
      throw new AuthenticationError('That username is reserved.', { code: 'ERR_NAME_RESERVED' });
  };
  chain.addLoginStep({
    appWide: true,
    complete: ({ authentication }) => check(authentication),
    resume: check,
  });
}

/** `Sales Team` becomes `ROLE_SALES_TEAM`. Only ASCII changes case, or a group named `admın` would be `ADMIN`. */
export function rolesOfGroups({ rolePrefix }: ChainConfigurer, groups: readonly string[]): string[] {
  const names = groups.map((group) => group.replace(/[a-z]+/g, (letters) => letters.toUpperCase()));
  return [...new Set(names.map((name) => rolePrefix + name.replaceAll(' ', '_')))].sort();
}
