import { checkAccountStatus } from '../../authentication/account-status.js';
import { idOf } from '../../authentication/account.js';
import { isUsername } from '../../authentication/load-user.js';
import { principalOf } from '../../authentication/principal.js';
import type { UserDetails } from '../../authentication/user-details.js';
import { createAuthentication, LOCAL, type Authentication } from '../../core/authentication.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { shownFields } from '../../core/redact.js';
import type { Proof } from '../../login/proof.js';
import type { NamedOptions } from './options.js';
import type { Outcome } from './run-strategy.js';

/** Turns what a strategy found into a proof. Only `linkUser` can make its user a local one. */
export async function proofOfOutcome(
  outcome: Outcome,
  options: NamedOptions,
  factor?: string,
): Promise<Proof | null> {
  if (outcome.action === 'redirect' && options.type !== 'redirect') {
    throw new ConfigurationError(
      `The Passport strategy '${options.name}' redirects. Pass the option type: 'redirect' to passportStrategy().`,
    );
  }
  if (outcome.action !== 'success' || !outcome.user) return null;
  const user = outcome.user as object;
  const factors = factor === undefined ? undefined : { [factor]: Date.now() };
  const linked = options.linkUser ? await options.linkUser(user, outcome.info) : true;
  if (typeof linked === 'string') return { source: LOCAL, identity: linked, factors };
  if (linked !== true)
    throw new AuthenticationError('That account has no access here.', { code: 'ERR_ACCOUNT_NOT_LINKED' });
  return { source: `passport:${options.name}`, identity: await externalIdentity(user, options), factors };
}

async function externalIdentity(user: object, options: NamedOptions): Promise<Authentication> {
  const record = (typeof user === 'object' ? user : { id: user }) as UserDetails;
  checkAccountStatus(record);
  const name = options.nameOf ? options.nameOf(user) : defaultName(record, options);
  if (!isUsername(name)) {
    throw new ConfigurationError(
      `The user of the Passport strategy '${options.name}' has no id or name. Pass a nameOf function to passportStrategy().`,
    );
  }
  // A provider's profile must not grant itself authorities.
  const own = options.type === 'redirect' ? [] : (record.authorities ?? []);
  const authorities = options.authoritiesOf ? await options.authoritiesOf(user) : own;
  // passport-local-mongoose keeps the password in these two fields.
  const { hash: _hash, salt: _salt, ...fields } = principalOf(record);
  // The principal is stored with the login, where no `toJSON` can hide anything later.
  const ids = Object.entries(fields).filter(([field]) => field === 'id' || field === '_id');
  const principal = { ...Object.fromEntries(ids), ...shownFields(fields, record), username: name };
  return createAuthentication({ name, authorities, principal });
}

/** At a provider, a username can be given up and taken by someone else. An id cannot. */
function defaultName(user: UserDetails, { type, name }: NamedOptions): unknown {
  const { username, email, sub, nameID } = user as UserDetails & Record<string, unknown>;
  const id = idOf(user)?.toString() ?? sub ?? nameID;
  if (type !== 'redirect') return username ?? email ?? id;
  return isUsername(id) ? `${name}:${id}` : undefined;
}
