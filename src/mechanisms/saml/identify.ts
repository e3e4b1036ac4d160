import { isUsername } from '../../authentication/load-user.js';
import { createAuthentication, LOCAL } from '../../core/authentication.js';
import { AuthenticationError } from '../../core/errors.js';
import { FailedCheck } from '../../core/failed-check.js';
import type { ChainConfigurer } from '../../login/extension.js';
import { rolesOfGroups } from '../../login/outside-users.js';
import type { Proof } from '../../login/proof.js';
import type { Assertion } from './assertion.js';
import type { IdentityProvider } from './identity-provider.js';
import { misconfigured, type Saml2LoginOptions } from './options.js';

const TRANSIENT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient';

export const sourceOf = ({ id }: IdentityProvider): string => `saml:${id}`;

/** `problem` goes to the `authenticationFailure` event, and never reaches the browser. */
export function signOnFailed(
  problem: string,
  message = 'The sign-on failed. Try again.',
): AuthenticationError {
  return new AuthenticationError(message, {
    code: 'ERR_SIGN_ON_FAILED',
    cause: new FailedCheck('signOn', problem),
  });
}

/** Turns an assertion into a proof. Only `linkUser` can make its user a local one. */
export async function proofOfAssertion(
  chain: ChainConfigurer,
  provider: IdentityProvider,
  assertion: Assertion,
  linkUser: Saml2LoginOptions['linkUser'],
): Promise<Proof> {
  const { attributes, sessionExpiresAt } = assertion;
  const identity = { provider: provider.id, subject: subjectOf(provider, assertion), attributes };
  const factors = { saml_response: Date.now() };
  const linked = linkUser ? await linkUser(identity) : true;
  if (typeof linked === 'string') return { source: LOCAL, identity: linked, factors };
  if (linked !== true)
    throw new AuthenticationError('That account has no access here.', { code: 'ERR_ACCOUNT_NOT_LINKED' });

  const { authoritiesOf, authoritiesAttribute } = provider.options;
  const authorities = authoritiesOf
    ? await authoritiesOf(identity)
    : rolesOfGroups(chain, valuesOf(assertion, authoritiesAttribute));
  const name = provider.namePrefix + identity.subject;
  const principal = { username: name, ...identity, sessionExpiresAt };
  return {
    source: sourceOf(provider),
    identity: createAuthentication({ name, authorities, principal }),
    factors,
  };
}

function subjectOf({ id, options: { nameAttribute } }: IdentityProvider, assertion: Assertion): string {
  const { nameID, nameIDFormat } = assertion.session;
  if (nameAttribute === undefined && nameIDFormat === TRANSIENT) {
    throw misconfigured(
      `provider '${id}' sends a transient NameID, which changes at each login. Set nameAttribute or nameIdFormat.`,
    );
  }
  const names = nameAttribute === undefined ? [nameID] : valuesOf(assertion, nameAttribute);
  if (names.length === 1 && isUsername(names[0])) return names[0];
  throw signOnFailed(
    `The assertion needs exactly one ${nameAttribute ?? 'NameID'}, of at most 320 characters.`,
  );
}

function valuesOf({ attributes }: Assertion, name: string | undefined): readonly string[] {
  return name !== undefined && Object.hasOwn(attributes, name) ? (attributes[name] ?? []) : [];
}
