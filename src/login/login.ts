import { idOf, type UserId } from '../authentication/account.js';
import { PASSWORD_FIELD } from '../authentication/principal.js';
import type { UserDetails } from '../authentication/user-details.js';
import {
  Authentication,
  LOCAL,
  type Claims,
  type Delegation,
  type Factors,
  type Provenance,
} from '../core/authentication.js';
import { stampOf } from './password-stamp.js';
import type { LoginPolicy } from './policy.js';

/** What a carrier stores about a login. It is plain JSON. */
export interface Login {
  /** The exact stored name. */
  readonly name: string;
  readonly source: string;
  /** Binds a local login to one account. Logins of version 0.1 have none until they are renewed. */
  readonly account?: Account | undefined;
  readonly factors?: Factors | undefined;
  readonly delegation?: Delegation | undefined;
  /** Only a chain with a step for this source can tell whether the login is still valid. */
  readonly needsStep?: true | undefined;
  /** Who the caller is, where no user service can say. */
  readonly identity?: Identity | undefined;
}

export interface Account {
  readonly id?: UserId | undefined;
  /** What to ask the user service for, where the name and the id do not find this user. */
  readonly lookup?: string | undefined;
  /** A keyed digest of the password hash. */
  readonly stamp?: string | undefined;
}

export interface Identity {
  readonly authorities: readonly string[];
  readonly principal?: object;
  readonly claims?: Claims;
}

export function loginOf(
  policy: LoginPolicy,
  authentication: Authentication,
  stampKey: string | undefined,
): Login {
  const { name, source = LOCAL, factors, delegation } = authentication;
  if (source !== LOCAL) {
    const needsStep = hasStepFor(policy, source) || undefined;
    return { name, source, factors, delegation, needsStep, identity: identityOf(authentication) };
  }
  const { user, lookup } = Authentication.provenanceOf(authentication);
  const isStamped = stampKey !== undefined && policy.strictness.enforces('endLoginsOnPasswordChange');
  const account = user && {
    id: idOf(user),
    lookup,
    stamp: isStamped ? stampOf(user as UserDetails, stampKey) : undefined,
  };
  return { name, source, account, factors, delegation };
}

export function hasStepFor({ steps }: LoginPolicy, source: string): boolean {
  return steps.some((step) => step.source === source);
}

/** A provider may have copied the password or its hash into the principal, and neither belongs in a store. */
export function identityOf({ authorities, principal, claims }: Authentication): Identity {
  const fields = Object.entries(principal).filter(([name]) => !PASSWORD_FIELD.test(name));
  return { authorities, principal: Object.fromEntries(fields), claims };
}

export function restoreIdentity(
  { name, source, factors }: Login,
  identity: Identity,
  provenance?: Provenance,
): Authentication {
  return new Authentication({ ...identity, name, source, factors }, provenance);
}
