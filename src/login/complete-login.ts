import type { Request } from 'express';
import type { Attempt } from '../authentication/login-attempts.js';
import { Authentication } from '../core/authentication.js';
import { andThen, settle, type MaybePromise } from '../core/maybe-promise.js';
import { admit, admitVerified } from './admit.js';
import type { LoginPolicy, PendingLogin } from './policy.js';
import type { Proof } from './proof.js';

export interface ProvingAttempt extends Attempt {
  readonly req: Request | undefined;
  /** The manager has already published this login, or the app made it up itself. */
  readonly isAnnounced?: boolean;
  prove(): MaybePromise<Proof | null | undefined>;
}

/** Keeps a login: in a session, in tokens, or for one request. */
export interface Carrier<Result> {
  readonly kind: PendingLogin['carrier'];
  /** The user asked for a remember-me cookie, which a challenge must not forget. */
  readonly remember?: boolean;
  start(authentication: Authentication, proof: Proof): MaybePromise<Result>;
}

/**
 * The only way in. It throttles the proof, checks the account and its factors, runs the chain's steps, starts the
 * carrier and publishes the outcome. It makes no promise unless one of those does.
 */
export function completeLogin<Result>(
  policy: LoginPolicy,
  attempt: ProvingAttempt,
  carrier: Carrier<Result>,
): MaybePromise<Result> {
  const { attempts } = policy;
  let proof: Proof;
  let authentication: Authentication;

  const check = () =>
    andThen(attempt.prove(), (proved) => {
      proof = proved as Proof;
      return isResumed(proved, carrier) ? admitVerified(policy, proof) : admit(policy, proved);
    });
  // Outside the throttle, since a right password that needs a second factor is no wrong guess.
  const checkFactors = (admitted: Authentication) => {
    if (isResumed(proof, carrier)) return start(admitted);
    const { mechanism, req } = attempt;
    const login = { mechanism, req, proof, carrier: carrier.kind, remember: carrier.remember };
    return andThen(policy.factors.check(admitted, login), start);
  };
  const start = (admitted: Authentication) => {
    authentication = admitted;
    // A delegation that the mechanism adds to a token is new to the steps.
    if (policy.steps.length === 0 || (isResumed(proof, carrier) && !proof.delegation))
      return carrier.start(admitted, proof);
    const mechanism = proof.firstMechanism ?? attempt.mechanism;
    const pending = { authentication, mechanism, carrier: carrier.kind, req: attempt.req };
    return runSteps(policy, pending).then(() => carrier.start(admitted, proof));
  };

  return settle(
    () => andThen(attempts.throttled(attempt, check), checkFactors),
    (result) => {
      if (!attempt.isAnnounced) attempts.succeeded(attempt, authentication);
      return result;
    },
    (error) => attempts.failed(attempt, error),
  );
}

/** An access token of a `TokenService` starts no login. `resumeLogin` has checked the one that it carries. */
function isResumed(proof: Proof | null | undefined, { kind }: Carrier<unknown>): boolean {
  return (
    kind === 'request' &&
    Authentication.is(proof?.identity) &&
    Authentication.provenanceOf(proof.identity).verifier !== undefined
  );
}

async function runSteps({ steps }: LoginPolicy, pending: PendingLogin): Promise<void> {
  for (const step of steps) await step.complete?.(pending);
}
