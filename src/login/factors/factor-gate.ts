import type { Request } from 'express';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { Authentication } from '../../core/authentication.js';
import { EMPTY_ENVIRONMENT, type Environment } from '../../core/environment.js';
import { ConfigurationError } from '../../core/errors.js';
import { FactorRequiredError } from '../../core/factors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { roleUnder } from '../../core/roles.js';
import { warnOnce } from '../../core/warnings.js';
import { accountOf } from '../account-key.js';
import type { FactorCheck, LoginStep, StartingLogin } from '../policy.js';
import { Challenges, type FirstStep } from './challenges.js';
import { enrolmentsOf, isBinding, namesOf, provesOne, REQUIRED, type Enrolment } from './enrolment.js';
import type { Factor } from './factor.js';
import { withEarlierFactors } from './own-login.js';
import { areApart, noteProtector, protectorsOf, type HostApp, type Protector } from './protectors.js';
import { factorsOf, SiblingGates } from './sibling-gates.js';
import { checkLookAlike } from './unchallenged.js';

/** Stops a login that lacks a second factor. Every chain has one, whether or not it has factors of its own. */
export class FactorGate implements FactorCheck, Protector {
  readonly factors: Factor[] = [];
  /** The carriers that keep a login in cookies. */
  readonly inCookies = new Set<string>();
  readonly apps = new Set<HostApp>();
  readonly #siblings = new SiblingGates(this);
  environment: Environment = EMPTY_ENVIRONMENT;
  #challenges: Challenges | undefined;
  readonly #watched = new Set<Protector>();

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
    noteProtector(users, this);
    this.#watch(this);
  }

  /** Learns of another chain of the same app. */
  meet(other: FactorGate): void {
    this.#siblings.meet(other);
    if (other.users === this.users) this.#watch(other);
  }

  /** Learns of its app, which may also have chains that a wrapper still hides. */
  join(app: HostApp): void {
    this.apps.add(app);
    for (const gate of this.users ? protectorsOf(this.users) : [])
      if (!areApart(this.apps, gate.apps)) this.#watch(gate);
  }

  /** The factors that a user of this chain has, on any chain of the app. */
  async enrolmentsOf(user: UserDetails): Promise<Enrolment[]> {
    const gates = await this.#siblings.protecting(this.factors, this.users as UserDetailsService, user);
    return enrolmentsOf([...this.factors, ...factorsOf(gates, this.factors)], accountOf(user));
  }

  check(admitted: Authentication, login: StartingLogin): MaybePromise<Authentication> {
    const { users, user } = Authentication.provenanceOf(admitted);
    // An API key or an impersonation was set up by a login that has passed this gate.
    if (admitted.delegation) return admitted;
    if (!users || !user) return checkLookAlike(this.users, this.#siblings, admitted);
    const authentication = login.carrier === 'request' ? admitted : withEarlierFactors(admitted, login.req);
    if (login.proof?.firstMechanism !== undefined) return authentication;
    if (this.factors.length === 0 && !this.#siblings.mayProtect(users)) return authentication;
    return this.#require(authentication, login, users, user as UserDetails).then(() => authentication);
  }

  async revokeUser(username: string): Promise<void> {
    const gates = this.users ? this.#siblings.withUsers(this.users) : [];
    await Promise.all(gates.map((gate) => gate.endChallenges(username)));
  }

  async endChallenges(username: string): Promise<void> {
    await this.#challenges?.endAll(username);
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
    const gates = await this.#siblings.protecting(own, users, user, login.req?.app);
    const enrolments = await enrolmentsOf([...own, ...factorsOf(gates, own)], accountOf(user));
    const isNeeded = isBinding(enrolments) || gates.some((gate) => gate.isRequiredOf(caller));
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

  #cannotAsk(factors: string[]): FactorRequiredError {
    warnOnce(
      'PORTCULLIS_FACTOR_ELSEWHERE',
      `A login through ${this.chain ? `the chain for ${this.chain}` : 'a TokenService'} was rejected, because the ` +
        'user needs a second factor that only another chain has. Log in on a chain with the same totp() or passkeys().',
      this.chain,
    );
    return new FactorRequiredError(REQUIRED, { factors });
  }

  isRequiredOf({ authorities }: Authentication): boolean {
    const { roleHierarchy, rolePrefix } = this.environment;
    const hasRole = (role: string) => roleHierarchy.grants(authorities, roleUnder(rolePrefix, role));
    return this.factors.some(({ requiredFor }) => requiredFor?.some(hasRole));
  }

  /** Ends a login without a second factor once its user is given a role that needs one. */
  #watch(gate: Protector): void {
    if (this.#watched.has(gate) || !gate.factors.some(({ requiredFor }) => requiredFor?.length)) return;
    this.#watched.add(gate);
    this.steps.push({
      resume: (caller) => {
        if (!gate.isRequiredOf(caller) || caller.delegation || !accountOf(caller)) return undefined;
        // As at the login, a factor of any chain will do.
        const gates = this.#siblings.withUsers(this.users as UserDetailsService);
        const names = [...new Set(factorsOf(gates).map(({ name }) => name))];
        if (!gates.includes(gate) || names.some((name) => caller.factors?.[name])) return undefined;
        throw new FactorRequiredError(REQUIRED, { factors: names });
      },
    });
  }
}
