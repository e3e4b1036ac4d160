import { Authentication, LOCAL } from '../../core/authentication.js';
import { customClaimsOf, type AccessClaims } from '../../tokens/claims.js';
import { invalidToken } from '../../tokens/refusals.js';
import type { Family } from '../../tokens/token-families.js';
import type { Login } from '../login.js';

/** The use that a signing key's stamp key is derived for. */
export const STAMP_USE = 'portcullis password stamp';

/** A login as a refresh family keeps it. */
export interface TokenLogin extends Login {
  /** Names the set of users. Absent in logins of version 0.1 and in tokens signed elsewhere. */
  readonly realm?: string | undefined;
  /** The `sub` of the access tokens, where the app gave another name than the stored one. */
  readonly subject?: string | undefined;
}

/** The claim `pc_login`. It leaves out what the other claims say, and what the holder must not read. */
interface LoginClaim extends Partial<Omit<TokenLogin, 'identity' | 'subject'>> {
  /** The identity has more to it than a name and authorities, and only the family has it. */
  readonly inFamily?: true | undefined;
}

/** More than a cookie's worth might be left out of the token. */
const MAX_INLINE_AUTHORITIES = 2000;

export function loginClaimOf({
  name,
  source,
  account,
  factors,
  identity,
  realm,
  subject,
}: TokenLogin): LoginClaim {
  const isPlain =
    !identity ||
    (JSON.stringify(identity.principal) === JSON.stringify({ username: name }) &&
      JSON.stringify(identity.authorities).length <= MAX_INLINE_AUTHORITIES);
  return {
    name: subject && name,
    source: source === LOCAL ? undefined : source,
    account,
    factors,
    realm,
    inFamily: isPlain ? undefined : true,
  };
}

export function loginInClaims(claims: AccessClaims): TokenLogin & Pick<LoginClaim, 'inFamily'> {
  const {
    name = claims.sub,
    source = LOCAL,
    account,
    factors,
    realm,
    inFamily,
  } = (claims.pc_login ?? {}) as LoginClaim;
  return { name, source, account, factors, realm, inFamily };
}

export function loginInFamily({ username, login }: Family): TokenLogin {
  return (login as TokenLogin | undefined) ?? { name: username, source: LOCAL };
}

/** The identity that a token states, for a chain that does not load the user. */
export function identityInClaims(
  claims: AccessClaims,
  { source, factors, account }: Login,
  verifier: object,
): Authentication {
  const { sub: name, authorities = [] } = claims;
  if (!Array.isArray(authorities) || !authorities.every((one) => typeof one === 'string'))
    throw invalidToken();
  const principal = { ...customClaimsOf(claims), username: name };
  return new Authentication(
    { name, authorities, principal, source, factors },
    { verifier, userId: account?.id },
    { claims },
  );
}
