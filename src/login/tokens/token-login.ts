import type { UserDetailsService } from '../../authentication/user-details.js';
import { Authentication, LOCAL, type Provenance } from '../../core/authentication.js';
import { customClaimsOf, type AccessClaims } from '../../tokens/claims.js';
import type { Confirmation } from '../../tokens/confirmation.js';
import { nameForId, type NameClaim, type Subject } from '../../tokens/name-claim.js';
import { invalidToken } from '../../tokens/refusals.js';
import type { Family, ListedFamily } from '../../tokens/token-families.js';
import type { Client } from '../listing/client.js';
import type { KeptLogin } from '../listing/login-directory.js';
import type { Login } from '../login.js';
import type { LoginPolicy } from '../policy.js';
import type { Ties } from '../proof.js';

/** The use that a signing key's stamp key is derived for. */
export const STAMP_USE = 'portcullis password stamp';

/** A login as a refresh family keeps it. */
export interface TokenLogin extends Login {
  /** Names the set of users. Absent in logins of version 0.1 and in tokens signed elsewhere. */
  readonly realm?: string | undefined;
  /** The `sub` of the access tokens, where the app gave another name than the stored one. */
  readonly subject?: string | undefined;
  /** The login began in version 0.1, which did not note whether a provider or the user service admitted it. */
  readonly unsourced?: true | undefined;
  /** Names the key that signed the latest access token. */
  readonly keyMark?: string | undefined;
  /** The marks whose rise ends the login. */
  readonly ties?: Ties | undefined;
  /** The client's keys, which each refresh must prove. */
  readonly cnf?: Confirmation | undefined;
  /** Kept here if the access token needs them and has no room. */
  readonly authorities?: readonly string[] | undefined;
}

/** The claim `pc_login`. It leaves out what the other claims say, and what the holder must not read. */
interface LoginClaim extends Partial<
  Omit<TokenLogin, 'identity' | 'subject' | 'authorities' | 'cnf' | 'keyMark'>
> {
  /** Only the family has the whole identity: its principal, or authorities that did not fit. */
  readonly inFamily?: true | undefined;
}

export type ClaimedLogin = TokenLogin & Pick<LoginClaim, 'inFamily'>;

export function loginClaimOf(login: TokenLogin, { putsIdInSub }: NameClaim): LoginClaim {
  const { name, source, account, factors, delegation, identity, realm, subject, authorities } = login;
  const isPlain = !identity || JSON.stringify(identity.principal) === JSON.stringify({ username: name });
  return {
    name: subject !== undefined || putsIdInSub ? name : undefined,
    source: source === LOCAL ? undefined : source,
    account,
    factors,
    delegation,
    realm,
    needsStep: login.needsStep,
    ties: login.ties,
    unsourced: login.unsourced,
    inFamily: isPlain && !authorities ? undefined : true,
  };
}

/** The login of a token that we issued. */
export function loginInClaims(claims: AccessClaims): ClaimedLogin {
  const {
    name = claims.sub,
    source = LOCAL,
    account,
    factors,
    delegation,
    realm,
    needsStep,
    ties,
    unsourced,
    inFamily,
  } = (claims.pc_login ?? { unsourced: true }) as LoginClaim;
  if (typeof name !== 'string' || name === '') throw invalidToken();
  return { name, source, account, factors, delegation, realm, needsStep, ties, unsourced, inFamily };
}

/** The login of a token that other code signed. An id is revoked, and looked up, apart from all usernames. */
export function loginOfSubject({ name, id }: Subject, users: UserDetailsService | undefined): ClaimedLogin {
  if (id === undefined || !users) return { name, source: LOCAL };
  return {
    name: nameForId(id),
    source: LOCAL,
    account: { id, lookup: users.loadUserById ? undefined : name },
  };
}

export function loginInFamily({ username, login }: Pick<Family, 'username' | 'login'>): TokenLogin {
  return (login as TokenLogin | undefined) ?? { name: username, source: LOCAL, unsourced: true };
}

/** Throws under `strict()` if a login that counts as the local user's may be that of an outside namesake. */
export function checkSource(
  { hasNamesakes, policy: { strictness } }: { hasNamesakes: boolean; policy: LoginPolicy },
  { unsourced }: TokenLogin,
): void {
  if (!unsourced || !hasNamesakes) return;
  if (strictness.enforces('rejectAmbiguousTokens')) throw invalidToken('The token is too old. Log in again.');
  strictness.warn(
    'PORTCULLIS_AMBIGUOUS_TOKEN',
    'jwt() took a token of version 0.1 for a local user. It may belong to someone of the same name from a custom ' +
      'provider or an outside issuer. If their names can be the same, use strict(), which ends these logins.',
  );
}

export function keptLoginOf(family: ListedFamily): KeptLogin & { readonly login: TokenLogin } {
  const { familyId: id, createdAt: startedAt, client } = family;
  return { id, startedAt, login: loginInFamily(family), client: client as Client | undefined };
}

/** The identity that a token states, for a chain that does not load the user. */
export function identityInClaims(
  claims: AccessClaims,
  { name, source, factors, account }: Login,
  origin: Pick<Provenance, 'verifier' | 'users'>,
  authorities: unknown = claims.authorities ?? [],
): Authentication {
  if (!Array.isArray(authorities) || !authorities.every((one) => typeof one === 'string'))
    throw invalidToken();
  const principal = { ...customClaimsOf(claims), username: name };
  return new Authentication(
    { name, authorities, principal, source, factors },
    { ...origin, userId: account?.id },
    { claims },
  );
}
