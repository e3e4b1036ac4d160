import { ConfigurationError } from '../../core/errors.js';
import { checkMethods, checkOptions } from '../../core/options.js';
import type { Extension } from '../../login/extension.js';
import { checkHandlers } from '../../web/handler-option.js';
import { addForm } from './form.js';
import type { NamedOptions, PassportOptions } from './options.js';
import { addRedirect } from './redirect.js';
import { addRequest } from './request.js';
import { settingOf, type PassportStrategy } from './run-strategy.js';

const SHARED_OPTIONS = [
  'name',
  'type',
  'authenticateOptions',
  'linkUser',
  'nameOf',
  'authoritiesOf',
] as const;

const TYPES = {
  form: { add: addForm, options: ['label', 'path', 'fields'] },
  redirect: { add: addRedirect, options: ['label', 'path', 'callbackPath', 'callbackMethod'] },
  request: { add: addRequest, options: ['when', 'automatic', 'unguessable'] },
} as const;

/**
 * Runs a Passport strategy as a way to log in. Its logins get the chain's throttle, CSRF protection, sessions,
 * tokens and events. Passport itself is not needed.
 *
 * @example
 * httpSecurity()
 *   .userDetailsService(users)
 *   .sessionManagement()
 *   .with(passportStrategy(new LocalStrategy(verify), { linkUser: (user: User) => user.username }));
 */
export function passportStrategy<User = Record<string, unknown>>(
  strategy: PassportStrategy,
  options: PassportOptions<User> = {},
): Extension {
  checkMethods('passportStrategy()', strategy, ['authenticate']);
  const type = options?.type ?? typeOf(strategy);
  if (!Object.hasOwn(TYPES, type))
    throw new ConfigurationError("passportStrategy() type must be 'form', 'redirect' or 'request'.");
  const place = `passportStrategy() of the type '${type}'`;
  checkOptions(place, options, [...SHARED_OPTIONS, ...TYPES[type].options]);
  checkHandlers(place, options, ['linkUser', 'nameOf', 'authoritiesOf', 'when']);
  const name = options.name ?? strategy.name;
  if (typeof name !== 'string' || !/^[a-z][\w-]*$/i.test(name))
    throw new ConfigurationError(
      "passportStrategy() needs a name of letters, digits and '-', such as 'github'.",
    );

  const named = { ...options, name, type } as NamedOptions;
  return { name: `passport:${name}`, configure: (chain) => TYPES[type].add(chain, strategy, named) };
}

function typeOf(strategy: PassportStrategy): keyof typeof TYPES {
  const has = (field: string): boolean => settingOf(strategy, field) !== undefined;
  if (['_oauth2', '_oauth', '_saml'].some(has)) return 'redirect';
  return has('_usernameField') ? 'form' : 'request';
}
