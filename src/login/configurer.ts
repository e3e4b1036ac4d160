import type { Request } from 'express';
import type { AuthenticationProvider, Credentials } from '../authentication/provider.js';
import type { UserDetails } from '../authentication/user-details.js';
import type { Authentication } from '../core/authentication.js';
import { ConfigurationError } from '../core/errors.js';
import type { AccountChange, SecurityEvents } from '../core/events.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { DEFAULT_ROLE_PREFIX, roleUnder } from '../core/roles.js';
import type { PasswordEncoder } from '../passwords/password-encoder.js';
import { localTargetOption } from '../web/browser/locations.js';
import { requireExchange } from '../web/exchange.js';
import { checkMechanism, endpointFeatureOf, requestFeatureOf, serveLoginMechanism } from './declarations.js';
import { limitedIdentity } from './delegation.js';
import type {
  ChainConfigurer,
  ExtensionEndpoint,
  LoginAttempt,
  LoginMechanism,
  RequestMechanism,
} from './extension.js';
import type { Factor, FactorAccess } from './factors/factor.js';
import { requireRecentFactor } from './factors/recent-login.js';
import { serveFactor } from './factors/serve-factor.js';
import type { Logins } from './listing/login-directory.js';
import type { LoginParts } from './login-parts.js';
import { translateLabels } from './messages/catalogue.js';
import type { PageLink } from './pages/blocks.js';
import type { LoginStep } from './policy.js';
import { proofOf, type Proof, type Ties } from './proof.js';
import { endTiedLogins, tieLogin, tieToCaller } from './ties.js';
import { withBinding, type TokenBinding } from './tokens/token-binding.js';

/** Turns what extensions declare into the chain's features. */
export class Configurer implements ChainConfigurer {
  readonly users: ChainConfigurer['users'];
  readonly paths: ChainConfigurer['paths'];
  readonly throttleStore: ChainConfigurer['throttleStore'];
  readonly tokenCsrf: ChainConfigurer['tokenCsrf'];
  readonly memoryStores: string[] = [];
  readonly requestMechanisms: RequestMechanism<object>[] = [];
  readonly rolePrefix: string;
  hasAddedProvider = false;

  constructor(
    readonly parts: LoginParts,
    readonly passwordEncoder: PasswordEncoder,
    readonly events: SecurityEvents,
  ) {
    this.users = parts.policy.users;
    this.rolePrefix = parts.policy.rolePrefix ?? DEFAULT_ROLE_PREFIX;
    this.throttleStore = parts.throttleStore;
    this.paths = {
      session: parts.sessionFlow?.loginPath,
      logout: parts.logoutPath,
      tokens: parts.tokenFlow?.basePath,
    };
    this.tokenCsrf = parts.tokenFlow?.csrf;
  }

  addLoginMechanism<Field extends string>(mechanism: LoginMechanism<Field>): void {
    serveLoginMechanism(this, mechanism);
  }

  addRequestMechanism<Presented extends object>(mechanism: RequestMechanism<Presented>): void {
    this.parts.features.push(requestFeatureOf(this.parts.policy, mechanism));
    this.requestMechanisms.push(mechanism);
  }

  addEndpoint(endpoint: ExtensionEndpoint): void {
    this.parts.features.push(endpointFeatureOf(endpoint));
  }

  addLoginLink({ id, label, path }: { id: string; label: string; path: string }): void {
    this.#flow('session');
    this.parts.offer.links.push({ id, label, url: path });
  }

  addPageLink(page: 'login' | 'account' | 'back', { label, path }: PageLink): void {
    this.parts.offer.pageLinks[page].push({ label, path: localTargetOption('addPageLink() path', path) });
  }

  pageLinks(page: 'login' | 'account' | 'back', req: Request): PageLink[] {
    return translateLabels(req, this.parts.offer.pageLinks[page]);
  }

  addLoginStep(step: LoginStep): void {
    const methods = ['complete', 'resume', 'revoke', 'isEmailVerified'] as const;
    if (!methods.some((method) => typeof step?.[method] === 'function'))
      throw new ConfigurationError(
        `addLoginStep() needs an object with one of the methods ${methods.join(', ')}.`,
      );
    this.parts.policy.steps.push(step);
  }

  addTokenBinding(binding: TokenBinding): void {
    const readsTokens = this.requestMechanisms.some(({ name }) => name === 'bearer');
    const { policy, tokenFlow } = this.parts;
    policy.bindings = withBinding(policy.bindings ?? [], binding, {
      readsTokens,
      inCookies: !!tokenFlow?.cookies,
    });
  }

  addFactor(factor: Factor): FactorAccess {
    return serveFactor(this, checkMechanism('addFactor()', factor, ['enrolledAt', 'verify']));
  }

  addProvider(provider: AuthenticationProvider): void {
    this.parts.manager.addProvider(provider);
    this.hasAddedProvider = true;
  }

  addHealthCheck(name: string, check: () => MaybePromise<unknown>): void {
    if (typeof name !== 'string' || name === '' || typeof check !== 'function')
      throw new ConfigurationError('addHealthCheck() needs a name and a function.');
    this.parts.features.push({ filters: {}, healthCheck: { name, subject: check, run: () => check() } });
  }

  askProviders(credentials: Credentials): MaybePromise<Proof> {
    return andThen(this.parts.manager.ask(credentials), proofOf);
  }

  identityOf(user: UserDetails, { within }: { within?: readonly string[] } = {}): Authentication {
    return limitedIdentity(this.parts.policy, this.parts.factors.environment.roleHierarchy, user, within);
  }

  grants(authorities: readonly string[], wanted: string): boolean {
    return this.parts.factors.environment.roleHierarchy.grants(authorities, wanted);
  }

  hasRole(authorities: readonly string[], role: string): boolean {
    return this.grants(authorities, roleUnder(this.parts.factors.environment.rolePrefix, role));
  }

  async completeLogin(req: Request, attempt: LoginAttempt, carrier: 'session' | 'tokens'): Promise<void> {
    const { mechanism, username, unguessable, caller, rethrow } = attempt;
    const proving = {
      mechanism,
      username,
      unguessable,
      caller,
      address: req.ip,
      req,
      prove: () => attempt.prove(),
    };
    await this.#flow(carrier).logIn(requireExchange('completeLogin()', req), proving, {
      showsFailure: !rethrow,
    });
  }

  addProviderLogout(urlOf: Parameters<ChainConfigurer['addProviderLogout']>[0]): void {
    this.parts.providerLogouts.push(async ({ req }, signOn, path) => urlOf(req, signOn, path));
  }

  tieLogin(req: Request, keys: readonly string[], carrier: 'session' | 'tokens'): Promise<Ties> {
    return tieLogin(this.#flow(carrier), req, keys);
  }

  tieToCaller(req: Request, carrier: 'session' | 'tokens'): Promise<Ties> {
    return tieToCaller(this.#flow(carrier), req);
  }

  endTiedLogins(req: Request, keys: readonly string[]): Promise<void> {
    return endTiedLogins(this.parts, req, keys);
  }

  async throttle<T>(
    req: Request,
    { mechanism, username }: Pick<LoginAttempt, 'mechanism' | 'username'>,
    check: () => MaybePromise<T>,
  ): Promise<T> {
    const [{ attempts }, attempt] = [this.parts.policy, { mechanism, username, address: req.ip }];
    try {
      return await attempts.throttled(attempt, check);
    } catch (error) {
      return attempts.failed(attempt, error);
    }
  }

  requireRecentFactor(req: Request, maxAge: number): Promise<void> {
    return requireRecentFactor(this.parts.factors, req, maxAge);
  }

  async isEmailVerified(user: UserDetails): Promise<boolean | undefined> {
    const step = this.parts.policy.steps.find((one) => one.isEmailVerified);
    const answer = step
      ? await step.isEmailVerified?.(user)
      : (user as { emailVerified?: unknown }).emailVerified;
    return answer === undefined ? undefined : answer === true || answer === 1;
  }

  manageLogins(): Logins {
    return this.parts.directory.open();
  }

  reportMemoryStore(option: string): void {
    this.memoryStores.push(option);
  }

  announceChange(req: Request, { account: { name, id }, change, summary }: AccountChange): void {
    this.events.publish({ type: 'accountChanged', account: { name, id }, change, summary, address: req.ip });
  }

  #flow(carrier: 'session' | 'tokens') {
    const flow = carrier === 'session' ? this.parts.sessionFlow : this.parts.tokenFlow;
    if (flow) return flow;
    const fix = carrier === 'session' ? 'formLogin() or sessionManagement()' : 'tokenEndpoints()';
    throw new ConfigurationError(
      `An extension needs a chain that keeps logins in ${carrier === 'session' ? 'a session' : carrier}. Add ${fix}.`,
    );
  }
}
