import type { Request } from 'express';
import { accountGone, admitUser } from '../../authentication/load-user.js';
import { BadCredentialsError } from '../../authentication/provider.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { amend, LOCAL, type Authentication } from '../../core/authentication.js';
import { AuthenticationError } from '../../core/errors.js';
import { MULTI_FACTOR } from '../../core/factors.js';
import { accountOf, requireOwnAccount, type AccountKey } from '../account-key.js';
import type { ProvingAttempt } from '../complete-login.js';
import { findAccount } from '../find-account.js';
import type { Proof, SignOn } from '../proof.js';
import { readState } from '../sessions/express-session.js';
import { challengeEnded, isFor, type Challenge, type FirstStep } from './challenges.js';
import type { FactorGate } from './factor-gate.js';
import type { Factor, FactorAnswer } from './factor.js';
import { ownLoginOf } from './own-login.js';

/** One answer to a factor, and where it arrived. */
interface Answering {
  readonly gate: FactorGate;
  readonly factor: Factor;
  readonly answer: FactorAnswer;
  readonly req: Request | undefined;
}

type FactorAttempt = Omit<ProvingAttempt, 'prove'> & { prove(): Promise<Proof> };

const notAccepted = () => new BadCredentialsError('The credentials were not accepted.');

/** Finishes the login of a challenge. `accepts` says whether it may be finished here. */
export async function finishingAttempt(
  answering: Answering,
  accepts: (challenge: Challenge) => boolean,
): Promise<FactorAttempt> {
  const { gate, answer, req } = answering;
  const challenge = await gate.challenges.find(answer.challenge, req);
  return attemptOf(answering, challenge?.name, async () => {
    if (!challenge || !accepts(challenge)) throw challengeEnded();
    if (challenge.needsLogin && ownLoginOf(req)?.name !== challenge.name) throw challengeEnded();
    const first = identityOf(gate, challenge);
    const identity = challenge.isProved ? first : await withFactor(answering, first);
    await gate.challenges.take(challenge, req);
    const { mechanism: firstMechanism, signOn, remember } = challenge;
    return { source: LOCAL, identity, firstMechanism, signOn, remember };
  });
}

/** Without a challenge, a factor is added to the caller's login, or starts a login by itself. */
export async function directAttempt(answering: Answering & { req: Request }): Promise<FactorAttempt> {
  const { gate, factor, answer, req } = answering;
  const claimed = await factor.identify?.(answer);
  const caller = ownLoginOf(req);
  const isAlone = factor.identify && (!caller || (claimed && claimed.key !== accountOf(caller)?.key));
  const account = isAlone ? claimed : requireOwnAccount(req);
  // Anyone can claim an account here, and must not be able to use up its tries.
  return attemptOf(answering, isAlone ? undefined : account?.name, async () => {
    const user = account && (await userOf(gate.users as UserDetailsService, account));
    if (!user) throw isAlone ? notAccepted() : accountGone();
    // The account's status is checked after the answer, so that only its owner learns of it.
    const factors = await verified(answering, accountOf(user));
    if (isAlone && factors[MULTI_FACTOR] === undefined) {
      throw new AuthenticationError(
        'This device did not check your PIN or fingerprint. Log in another way.',
        {
          code: 'ERR_USER_NOT_VERIFIED',
        },
      );
    }
    const identity = admitUser(user, { users: gate.users, factors });
    return { source: LOCAL, identity, firstMechanism: factor.name, ...(!isAlone && keptBy(req)) };
  });
}

/** What a login keeps when it is started anew with one more factor. */
export function keptBy(req: Request): Pick<FirstStep, 'signOn' | 'remember'> {
  const ties = (ownLoginOf(req)?.claims.pc_login as Pick<SignOn, 'ties'> | undefined)?.ties;
  return { signOn: ties ? { provider: '', ties } : readState(req)?.login?.signOn, remember: 'as before' };
}

/** The carrier loads the user once more, and `confirm` then rejects a password that has changed meanwhile. */
export function identityOf({ users }: FactorGate, challenge: Challenge): Authentication {
  const confirm = async (current: object): Promise<void> => {
    if (!isFor(challenge, current as UserDetails)) throw challengeEnded();
  };
  const { user, account, factors } = challenge;
  return admitUser(user, { users, lookup: account.lookup, factors, confirm });
}

/** A passkey outlives a change of name, if the service can find a user by id. */
async function userOf(users: UserDetailsService, account: AccountKey): Promise<UserDetails | undefined> {
  const user = await findAccount(users, { name: account.name, account });
  return user && accountOf(user).key === account.key ? user : undefined;
}

function attemptOf({ factor, req }: Answering, username: string | undefined, prove: () => Promise<Proof>) {
  // Without a name, all that can be wrong is a long random value or a signature.
  return { mechanism: factor.name, username, unguessable: !username, address: req?.ip, req, prove };
}

async function withFactor(answering: Answering, first: Authentication): Promise<Authentication> {
  const proved = await verified(answering, accountOf(first) as AccountKey);
  return amend(first, { factors: { ...first.factors, ...proved } });
}

async function verified(
  { factor, answer, req }: Answering,
  account: AccountKey,
): Promise<Record<string, number>> {
  // Read first, since an answer may use up the last code. `verify` runs either way, so that its errors show nothing.
  const isEnrolled = (await factor.enrolledAt(account)) !== undefined;
  const result = await factor.verify(account, answer, req);
  // Otherwise a factor that the account never added would stand in for the one that it has.
  if (!isEnrolled) throw notAccepted();
  if (result === 'multi-factor') return { [factor.name]: Date.now(), [MULTI_FACTOR]: Date.now() };
  if (result === true) return { [factor.name]: Date.now() };
  throw notAccepted();
}
