import type { Request } from 'express';
import { idOf, isSameAccount, passwordHashOf } from '../../authentication/account.js';
import { findUser } from '../../authentication/load-user.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { Authentication } from '../../core/authentication.js';
import { EMPTY_ENVIRONMENT, type Environment } from '../../core/environment.js';
import { ConfigurationError } from '../../core/errors.js';
import { FactorRequiredError } from '../../core/factors.js';
import { andThen, type MaybePromise } from '../../core/maybe-promise.js';
import { roleUnder } from '../../core/roles.js';
import { warnOnce } from '../../core/warnings.js';
import { accountOf } from '../account-key.js';
import type { FactorCheck, LoginStep, StartingLogin } from '../policy.js';
import { Challenges, type FirstStep } from './challenges.js';
import { enrolmentsOf, isBinding, namesOf, provesOne } from './enrolment.js';
import type { Factor } from './factor.js';
import { withEarlierFactors } from './own-login.js';

/** A factor protects its users on every chain, even one in a sub-app that has served no request yet. */
const protectors = new WeakMap<object, Map<string, FactorGate>>();

const REQUIRED = 'A second factor is required.';

/** Stops a login that lacks a second factor. Every chain has one, whether or not it has factors of its own. */
export class FactorGate implements FactorCheck {
  readonly factors: Factor[] = [];
  /** The carriers that keep a login in cookies. */
  readonly inCookies = new Set<string>();
  environment: Environment = EMPTY_ENVIRONMENT;
  #challenges: Challenges | undefined;
  /** Chains of the same app with factors, and with another service object that may read the same table. */
  readonly #neighbours = new Set<FactorGate>();
  readonly #watched = new Set<FactorGate>();

  constructor(
    readonly users: UserDetailsService | undefined,
    private readonly chain = '',
    private readonly steps: LoginStep[] = [],
  ) {}

  /** Only on a chain with factors. */
  get challenges(): Challenges {
    return this.#challenges as Challenges;
  }

  add(factor: Factor): void {
    const { users } = this;
    if (!users) throw new ConfigurationError(`The factor '${factor.name}' needs userDetailsService().`);
    if (this.factors.some(({ name }) => name === factor.name))
      throw new ConfigurationError(`This chain has the factor '${factor.name}' twice.`);
    this.factors.push(factor);
    this.#challenges ??= new Challenges(factor.store, users, this.chain);
    protectors.set(users, new Map(protectors.get(users)).set(factor.name, this));
    if (factor.requiredFor?.length) this.#watch(this);
  }

  /** Learns of another chain of the same app. */
  meet(other: FactorGate): void {
    const isSameUsers = other.users === this.users;
    for (const { name, store, requiredFor } of other.factors) {
      const own = this.factors.find((factor) => factor.name === name);
      if (own && (own.store === store) !== isSameUsers) {
        throw new ConfigurationError(
          `Two chains have the factor '${name}', and share ${isSameUsers ? 'their users but not its store' : 'its store but not their users'}. ` +
            'Give them the same userDetailsService() and store, or give each its own of both.',
        );
      }
      if (!isSameUsers) this.#neighbours.add(other);
      else if (requiredFor?.length) this.#watch(other);
    }
  }

  check(admitted: Authentication, login: StartingLogin): MaybePromise<Authentication> {
    const { users, user } = Authentication.provenanceOf(admitted);
    // An API key or an impersonation was set up by a login that has passed this gate.
    if (admitted.delegation) return admitted;
    if (!users || !user) return this.#checkLookAlike(admitted);
    const authentication = login.carrier === 'request' ? admitted : withEarlierFactors(admitted, login.req);
    if (login.proof?.firstMechanism !== undefined) return authentication;
    if (!protectors.has(users) && this.#neighbours.size === 0) return authentication;
    return this.#require(authentication, login, users, user as UserDetails).then(() => authentication);
  }

  async revokeUser(username: string): Promise<void> {
    const gates = new Set([this, ...((this.users && protectors.get(this.users)?.values()) ?? [])]);
    await Promise.all([...gates].map(async (gate) => gate.#challenges?.endAll(username)));
  }

  /** Creates a challenge, with a cookie wherever the login may end up in one. */
  challenge(
    login: Authentication,
    step: Omit<FirstStep, 'isBound'>,
    req: Request | undefined,
  ): Promise<string> {
    const mayUseCookies = step.carrier === 'app' ? this.inCookies.size > 0 : this.inCookies.has(step.carrier);
    // The app's own route may serve a client that keeps no cookies.
    const isBound = mayUseCookies && req !== undefined && (step.carrier !== 'app' || !!req.headers.cookie);
    return this.challenges.issue(login, { ...step, isBound }, mayUseCookies ? req : undefined);
  }

  async #require(
    caller: Authentication,
    login: StartingLogin,
    users: object,
    user: UserDetails,
  ): Promise<void> {
    const own = users === this.users ? this.factors : [];
    const others = await this.#othersProtecting(users, user, own);
    const elsewhere = others.flatMap((gate) => gate.factors.filter((factor) => lacks(own, factor)));
    const enrolments = await enrolmentsOf([...own, ...elsewhere], accountOf(user));
    const gates = own.length > 0 ? [...this.#watched, ...others] : others;
    const isNeeded = isBinding(enrolments) || gates.some((gate) => gate.#isRequiredOf(caller));
    if (!isNeeded || provesOne(caller, enrolments)) return;

    const { carrier, mechanism, req, proof } = login;
    // The app, or a test helper, may vouch for a factor that a role needs and the store does not have.
    if (mechanism === 'custom' && enrolments.length === 0 && own.some(({ name }) => caller.factors?.[name]))
      return;
    if (carrier === 'request' || caller.rememberMe)
      throw new FactorRequiredError(REQUIRED, { factors: namesOf(enrolments) });
    const factors = namesOf(enrolments.filter(({ factor }) => own.includes(factor)));
    const enroll = enrolments.length > 0 ? [] : own.flatMap(({ name, setUp }) => (setUp ? name : []));
    if (factors.length + enroll.length === 0) throw this.#cannotAsk(namesOf(enrolments));

    const mayEnroll = enroll.length > 0;
    const { signOn, remember = login.remember } = proof ?? {};
    const step = { mechanism, carrier, factors: caller.factors, signOn, remember, mayEnroll };
    const challenge = await this.challenge(caller, step, req);
    throw new FactorRequiredError(REQUIRED, { factors, challenge, ...(mayEnroll && { enroll }) });
  }

  /** A provider or strategy that reads the user table itself returns an external identity, which gets no challenge. */
  #checkLookAlike(admitted: Authentication): MaybePromise<Authentication> {
    const { users } = this;
    const gates = users && protectors.get(users);
    const id = gates && idOf(admitted.principal);
    if (!gates || id === undefined) return admitted;
    const factors = [...new Set(gates.values())].flatMap((gate) => gate.factors);
    return andThen(findUser(users, admitted.name), async (user) => {
      const enrolments =
        user && `${idOf(user)}` === `${id}` ? await enrolmentsOf(factors, accountOf(user)) : [];
      if (!isBinding(enrolments)) return admitted;
      warnOnce(
        'PORTCULLIS_FACTOR_UNLINKED',
        'A login was rejected, because its external identity has the name and id of a local user with a second ' +
          "factor. Return source: 'local' from your provider, or give passportStrategy() a linkUser.",
      );
      throw new FactorRequiredError(REQUIRED, { factors: namesOf(enrolments) });
    });
  }

  /** The gates that have a factor for this user which `own` lacks. */
  async #othersProtecting(users: object, user: UserDetails, own: readonly Factor[]): Promise<FactorGate[]> {
    const addsFactor = (gate: FactorGate) => gate.factors.some((factor) => lacks(own, factor));
    const gates = [...new Set(protectors.get(users)?.values())].filter(addsFactor);
    for (const gate of [...this.#neighbours].filter((one) => one.users !== users && addsFactor(one))) {
      const theirs = await findUser(gate.users as UserDetailsService, user.username);
      if (theirs && isSameAccount(theirs, user) && passwordHashOf(theirs) === passwordHashOf(user))
        gates.push(gate);
    }
    return gates;
  }

  #cannotAsk(factors: string[]): FactorRequiredError {
    warnOnce(
      'PORTCULLIS_FACTOR_ELSEWHERE',
      `A login through ${this.chain ? `the chain for ${this.chain}` : 'a TokenService'} was rejected, because the ` +
        'user needs a second factor that only another chain has. Log in on a chain with the same totp() or passkeys().',
      this.chain,
    );
    return new FactorRequiredError(REQUIRED, { factors });
  }

  #isRequiredOf({ authorities }: Authentication): boolean {
    const { roleHierarchy, rolePrefix } = this.environment;
    const hasRole = (role: string) => roleHierarchy.grants(authorities, roleUnder(rolePrefix, role));
    return this.factors.some(({ requiredFor }) => requiredFor?.some(hasRole));
  }

  /** Ends a login without a second factor once its user is given a role that needs one. */
  #watch(gate: FactorGate): void {
    if (this.#watched.has(gate)) return;
    this.#watched.add(gate);
    this.steps.push({
      resume(caller) {
        const names = gate.factors.map(({ name }) => name);
        const isExempt =
          !accountOf(caller) || caller.delegation || names.some((name) => caller.factors?.[name]);
        if (isExempt || !gate.#isRequiredOf(caller)) return undefined;
        throw new FactorRequiredError(REQUIRED, { factors: names });
      },
    });
  }
}

function lacks(factors: readonly Factor[], { name }: Factor): boolean {
  return !factors.some((factor) => factor.name === name);
}
