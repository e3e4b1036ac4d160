import type { Request } from 'express';
import { accountGone, admitUser } from '../../authentication/load-user.js';
import type { UserDetailsService } from '../../authentication/user-details.js';
import { ConfigurationError } from '../../core/errors.js';
import { authenticationOf } from '../../web/exchange.js';
import { accountOf, loadAccount, requireOwnAccount } from '../account-key.js';
import { challengeEnded, challengeInCookie, type Challenge } from './challenges.js';
import { identityOf, keptBy } from './factor-attempts.js';
import type { FactorGate } from './factor-gate.js';
import type { FactorAccess, FactorAnswer, FactorOwner } from './factor.js';
import { ownLoginOf } from './own-login.js';
import { requireRecentLogin } from './recent-login.js';

export function answerOf(req: Request): FactorAnswer {
  return (req.body ?? {}) as FactorAnswer;
}

/** Decides who may use a factor's own endpoints. */
export function factorAccess(gate: FactorGate, name: string): FactorAccess {
  async function challengeInBody(req: Request): Promise<Challenge | undefined> {
    const { challenge: text } = answerOf(req);
    const challenge = await gate.challenges.find(text, req);
    if (text && !challenge) throw challengeEnded();
    return challenge;
  }

  async function newcomer(req: Request, challenge: Challenge): Promise<FactorOwner> {
    const account = accountOf(challenge.user);
    // Once there is a factor, a password alone must not add another.
    if (!challenge.mayEnroll || (await gate.enrolmentsOf(challenge.user)).length > 0) throw challengeEnded();
    const identity = identityOf(gate, challenge);
    const { mechanism, carrier, signOn, remember } = challenge;
    async function proved(): Promise<string> {
      await gate.challenges.take(challenge, req);
      const factors = { ...challenge.factors, [name]: Date.now() };
      return gate.challenge(identity, { mechanism, carrier, signOn, remember, factors, isProved: true }, req);
    }
    return { account, challenge: challenge.text, proved };
  }

  async function member(req: Request, maxAge: number): Promise<FactorOwner> {
    const account = requireOwnAccount(req);
    const caller = authenticationOf(req);
    const user = await loadAccount(gate.users as UserDetailsService, account);
    if (!user) throw accountGone();
    if (maxAge !== Infinity) requireRecentLogin(gate, req, await gate.enrolmentsOf(user), maxAge);
    const proved = (): Promise<string> => {
      const factors = { ...caller.factors, [name]: Date.now() };
      const carrier = gate.inCookies.has('session') ? 'session' : 'tokens';
      const step = {
        mechanism: name,
        carrier,
        factors,
        isProved: true,
        needsLogin: true,
        ...keptBy(req),
      } as const;
      return gate.challenge(admitUser(user, { users: gate.users }), step, req);
    };
    return { account, challenge: undefined, proved };
  }

  return {
    async claimant(req) {
      const [challenge, caller] = [await challengeInBody(req), ownLoginOf(req)];
      return challenge ? accountOf(challenge.user) : caller && accountOf(caller);
    },
    async owner(req, { maxAge, enrolling }) {
      const inCookie = req.method === 'GET' && (await gate.challenges.find(challengeInCookie(req), req));
      const challenge = enrolling && (inCookie && inCookie.mayEnroll ? inCookie : await challengeInBody(req));
      const owner = await (challenge ? newcomer(req, challenge) : member(req, maxAge));
      if (owner.account.id !== undefined) return owner;
      throw new ConfigurationError(
        `The factor '${name}' needs users with an id. Without one, it would pass to the next user of the same ` +
          'name. Return an id from the user service.',
      );
    },
  };
}
