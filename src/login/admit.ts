import { checkAccountStatus, checkDoubtfulFlags } from '../authentication/account-status.js';
import { idOf, isSameAccount, idsConflict, isSameName, passwordHashOf } from '../authentication/account.js';
import { accountGone, admitUser, findUser, isReservedName } from '../authentication/load-user.js';
import { BadCredentialsError } from '../authentication/provider.js';
import type { UserDetails, UserDetailsService } from '../authentication/user-details.js';
import { amend, Authentication, checkAuthentication, LOCAL, PROVIDER } from '../core/authentication.js';
import { ConfigurationError } from '../core/errors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { requireLimitingStep } from './delegation.js';
import { findAccount } from './find-account.js';
import type { LoginPolicy } from './policy.js';
import type { Proof } from './proof.js';

/** Works out whom a proof lets in on this chain. Throws a 401 if that is nobody. */
export function admit(policy: LoginPolicy, proof: Proof | null | undefined): MaybePromise<Authentication> {
  if (proof == null) throw new BadCredentialsError('The credentials were not accepted.');
  const delegation = proof.delegation ?? (proof.identity as Partial<Authentication> | undefined)?.delegation;
  requireLimitingStep(policy, delegation);
  return delegated(identify(policy, proof), delegation);
}

/** Like `admit`, for the holder of an access token. Only the token can say that its holder is local. */
export function admitVerified(policy: LoginPolicy, proof: Proof): MaybePromise<Authentication> {
  const holder = proof.identity as Authentication;
  const source = sourceOf(proof) === LOCAL ? holder.source : proof.source;
  requireLimitingStep(policy, proof.delegation);
  return delegated(identifyHolder(policy, restated(holder, source, proof)), proof.delegation);
}

/** A provider may be another token service. Its users are not this chain's, although it calls them local. */
function identifyHolder(policy: LoginPolicy, verified: Authentication): MaybePromise<Authentication> {
  const { users, user } = Authentication.provenanceOf(verified);
  if (users === policy.users || !policy.users || verified.source !== LOCAL) return verified;
  if (!user) return amend(verified, { source: PROVIDER });
  return admitFromOtherService(policy, policy.users, verified).then((found) =>
    found.source === LOCAL ? verified : found,
  );
}

/** Puts the mark back on an identity that was built anew from its stored user. */
export function delegated(
  identity: MaybePromise<Authentication>,
  delegation: Proof['delegation'],
): MaybePromise<Authentication> {
  return delegation === undefined ? identity : andThen(identity, (one) => amend(one, { delegation }));
}

function sourceOf({ source }: Proof): string {
  if (typeof source === 'string') return source;
  throw new ConfigurationError(
    "A mechanism must return null, or a proof such as { source: 'local', identity: 'ada' }.",
  );
}

function restated(given: Authentication, source: string | undefined, proof: Proof): Authentication {
  const factors = proof.factors ?? given.factors;
  return given.source === source && given.factors === factors ? given : amend(given, { source, factors });
}

function identify(policy: LoginPolicy, proof: Proof): MaybePromise<Authentication> {
  const [source, identity] = [sourceOf(proof), proof.identity];
  if (source === LOCAL && typeof identity === 'string') return admitByName(policy, identity, proof);

  const given = checkAuthentication("A proof's identity", identity);
  if (given.anonymous || isReservedName(given.name))
    throw new BadCredentialsError('The credentials were not accepted.');
  const proved = restated(given, source, proof);
  const { users, user, userId } = Authentication.provenanceOf(proved);
  if (source !== LOCAL || !policy.users) return proved;

  if (!user || !users) {
    return andThen(admitByName(policy, proved.name, { ...proof, factors: proved.factors }), (found) => {
      const id = userId ?? (isSameName(found.name, proved.name) ? undefined : idOf(proved.principal));
      if (idsConflict(id, idOf(found.principal))) throw accountGone();
      return proved.rememberMe ? amend(found, { rememberMe: true }) : found;
    });
  }
  if (users !== policy.users) return admitFromOtherService(policy, policy.users, proved);
  checkDoubtfulFlags(user as UserDetails, policy.strictness);
  return proved;
}

function admitByName(
  { users, strictness }: LoginPolicy,
  name: string,
  { factors, mayBeAlias }: Proof,
): MaybePromise<Authentication> {
  if (!users)
    throw new ConfigurationError('Logging in a user by name needs a chain with userDetailsService().');
  return andThen(findUser(users, name), (user) => {
    const authentication = admitUser(user, { users, lookup: name, factors });
    checkDoubtfulFlags(user as UserDetails, strictness);
    if (isSameName(authentication.name, name)) return authentication;
    (mayBeAlias ? strictness : strictness.orDefault()).report(
      'requireStoredNames',
      'PORTCULLIS_NAME_MISMATCH',
      'A login named one user, and the user service returned a user with another username. If a username can be ' +
        "someone else's email, that is the wrong account. Pass the stored username.",
    );
    return authentication;
  });
}

/** Two service objects may read one table. Their users are the same person only if all that matters is equal. */
async function admitFromOtherService(
  policy: LoginPolicy,
  users: UserDetailsService,
  proved: Authentication,
): Promise<Authentication> {
  const provenance = Authentication.provenanceOf(proved);
  const [theirs, ours] = await Promise.all([confirmedUser(proved), findUser(users, proved.name)]);
  const isSame =
    ours &&
    isSameAccount(ours, theirs) &&
    passwordHashOf(ours) !== undefined &&
    passwordHashOf(ours) === passwordHashOf(theirs) &&
    String(ours.authorities) === String(theirs.authorities);
  if (!isSame) return amend(proved, { source: PROVIDER });
  const { factors, rememberMe } = proved;
  const local = admitUser(ours, { users, confirm: provenance.confirm, factors, rememberMe });
  return admit(policy, { source: LOCAL, identity: local });
}

/**
 * Loads the user once more, and returns the identity to store. A carrier calls it after it has read the user's
 * latest revocation, so that a login which races a password change is either refused here or revoked later.
 */
export async function confirmAdmission(admitted: Authentication): Promise<Authentication> {
  const { users, user, lookup = admitted.name } = Authentication.provenanceOf(admitted);
  if (!users || !user) return admitted;

  const service = users as UserDetailsService;
  const { name, source, factors, rememberMe } = admitted;
  const id = idOf(user);
  const resumesAlike = source !== LOCAL || (lookup === name && (id === undefined || !service.loadUserById));
  const [current, resumed] = await Promise.all([
    confirmedUser(admitted),
    resumesAlike ? undefined : findAccount(service, { name, account: { id } }),
  ]);
  if (source !== LOCAL) return admitted;
  const isFound =
    resumesAlike ||
    (resumed && isSameAccount(resumed, current) && passwordHashOf(resumed) === passwordHashOf(current));
  const confirmed = admitUser(current, { users, lookup: isFound ? undefined : lookup, factors, rememberMe });
  return delegated(confirmed, admitted.delegation);
}

async function confirmedUser(authentication: Authentication): Promise<UserDetails> {
  const { users, user, lookup, confirm } = Authentication.provenanceOf(authentication);
  const { name } = authentication;
  const id = idOf(user as UserDetails);
  const current = await findAccount(users as UserDetailsService, { name, account: { id, lookup } });
  if (!current || current.username !== name || idsConflict(idOf(current), id))
    throw confirm ? new BadCredentialsError() : accountGone();
  await confirm?.(current);
  checkAccountStatus(current);
  return current;
}
