import { idOf, type UserId } from '../authentication/account.js';
import { PASSWORD_FIELD, principalOf } from '../authentication/principal.js';
import type { UserDetails } from '../authentication/user-details.js';
import {
  Authentication,
  LOCAL,
  type Claims,
  type Delegation,
  type Factors,
  type Provenance,
} from '../core/authentication.js';
import { isPlainObject } from '../core/frozen-copy.js';
import { warnOnce } from '../core/warnings.js';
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

function identityOf({ authorities, principal, claims }: Authentication): Identity {
  // The fields of an ORM entity are getters.
  const entity = isPlainObject(principal) ? undefined : principalOf(principal as UserDetails);
  return {
    authorities,
    principal: Object.fromEntries(Object.entries(entity ?? principal).flatMap(asJson)),
    claims,
  };
}

/** Leaves out passwords, which a provider may have copied into the principal, and a field that has a cycle. */
function asJson([name, value]: [string, unknown]): [string, unknown][] {
  const replace = (key: string, member: unknown): unknown =>
    PASSWORD_FIELD.test(key) ? undefined : typeof member === 'bigint' ? String(member) : member;
  try {
    return Object.entries(JSON.parse(JSON.stringify({ [name]: value }, replace)) as object);
  } catch {
    warnOnce(
      'PORTCULLIS_PRINCIPAL_NOT_JSON',
      `A login was stored without principal.${name}, because that field is not JSON. It may have a cycle. ` +
        'Give the principal plain values, such as ids.',
      name,
    );
    return [];
  }
}

export function restoreIdentity(
  { name, source, factors, rememberMe }: Login & { readonly rememberMe?: boolean | undefined },
  identity: Identity,
  provenance?: Provenance,
): Authentication {
  return new Authentication({ ...identity, name, source, factors, rememberMe }, provenance);
}
