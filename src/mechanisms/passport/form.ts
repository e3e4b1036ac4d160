import { ConfigurationError } from '../../core/errors.js';
import { warnOnce } from '../../core/warnings.js';
import type { ChainConfigurer } from '../../login/extension.js';
import type { LoginField } from '../../login/pages/pages.js';
import { fieldPath } from '../../web/body-field.js';
import { proofOfOutcome } from './identify.js';
import type { NamedOptions } from './options.js';
import { runStrategy, settingOf, type PassportStrategy } from './run-strategy.js';

/** Serves a strategy that reads a posted form, such as passport-local. */
export function addForm(chain: ChainConfigurer, strategy: PassportStrategy, options: NamedOptions): void {
  const { name, path, label = 'Log in', fields = passwordFieldsOf(strategy) } = options;
  if (!Array.isArray(fields) || fields.length === 0)
    throw new ConfigurationError(
      "passportStrategy() fields must be a list such as [{ name: 'pin', label: 'PIN' }].",
    );
  if (chain.users && !options.linkUser) {
    warnOnce(
      'PORTCULLIS_PASSPORT_UNLINKED',
      `The users of passportStrategy('${name}') are not loaded again after they log in, so disabling one does not end ` +
        'the login. Add linkUser: (user) => user.username, or linkUser: () => true if they are not local users.',
      name,
    );
  }
  const factor = fields.some(({ type }) => type === 'password') ? 'password' : undefined;
  chain.addLoginMechanism({
    name,
    label,
    path,
    fields,
    usernameField: fields[0]?.name,
    async verify(values, req) {
      // passport-local would look for an empty field in the query, and the throttle would count the wrong account.
      if (Object.values(values).includes('')) return null;
      for (const [field, value] of Object.entries(values)) writeField(req.body as object, field, value);
      return proofOfOutcome(await runStrategy(strategy, req, options.authenticateOptions), options, factor);
    },
  });
}

function passwordFieldsOf(strategy: PassportStrategy): LoginField[] {
  const username = String(settingOf(strategy, '_usernameField') ?? 'username');
  const password = String(settingOf(strategy, '_passwordField') ?? 'password');
  return [
    { name: username, label: /email/i.test(username) ? 'Email' : 'Username', autocomplete: 'username' },
    { name: password, label: 'Password', type: 'password', autocomplete: 'current-password' },
  ];
}

/** The strategy must read the very name that was throttled, however the body spelt a nested field. */
function writeField(body: object, field: string, value: string): void {
  const keys = field.includes('[') ? fieldPath(field) : [field];
  const last = keys.pop() as string;
  let parent = body as Record<string, unknown>;
  for (const key of keys) parent = parent[key] = { ...(parent[key] as object) };
  parent[last] = value;
}
