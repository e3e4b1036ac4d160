import type { Request } from 'express';
import type { AuthenticationProvider, Credentials } from '../authentication/provider.js';
import { intendedName } from '../authentication/typed-name.js';
import type { UserDetails } from '../authentication/user-details.js';
import type { Authentication } from '../core/authentication.js';
import { AuthenticationError, ConfigurationError } from '../core/errors.js';
import type { AccountChange, SecurityEvents } from '../core/events.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { checkMethods } from '../core/options.js';
import { DEFAULT_ROLE_PREFIX } from '../core/roles.js';
import { roleUnder } from '../core/roles.js';
import type { PasswordEncoder } from '../passwords/password-encoder.js';
import { localTargetOption } from '../web/browser/locations.js';
import { paramsOf, serveEndpoints, type Route } from '../web/endpoints.js';
import { requireExchange, type Exchange } from '../web/exchange.js';
import { readFields } from '../web/read-body.js';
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
import { authenticateRequest } from './request-login.js';
import { checkSecurityScheme } from './security-scheme.js';
import { abandonSession } from './sessions/express-session.js';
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
    const {
      name,
      label,
      fields,
      usernameField = 'username',
    } = checkMechanism('addLoginMechanism()', mechanism, ['verify']);
    const { sessionFlow, tokenFlow, offer } = this.parts;
    if (!sessionFlow && !tokenFlow) {
      throw new ConfigurationError(
        `The mechanism '${name}' has nothing to keep its logins in. Add formLogin(), sessionManagement() or tokenEndpoints().`,
      );
    }
    const serve = (path: string, carrier: 'session' | 'tokens', csrf: 'always' | 'skip'): void =>
      this.addEndpoint({
        method: 'POST',
        path,
        needsLogin: false,
        csrf,
        handle: async (req, res) => {
          const values = await readFields(
            req,
            res,
            fields.map((field) => field.name),
          );
          const username = (values as Record<string, string | undefined>)[usernameField];
          const prove = async () => {
            const named = username && { [usernameField]: await intendedName(this.users, username) };
            return mechanism.verify({ ...values, ...named }, req);
          };
          await this.completeLogin(req, { mechanism: name, username, prove }, carrier);
        },
      });
    const tokenPath = (sessionFlow ? undefined : mechanism.path) ?? `${tokenFlow?.basePath}/login/${name}`;
    if (tokenFlow) serve(tokenPath, 'tokens', tokenFlow.csrf);
    if (!sessionFlow) return;
    const path = mechanism.path ?? `${sessionFlow.loginPath}/${name}`;
    serve(path, 'session', 'always');
    offer.forms.push({ name, label, action: path, fields });
  }

  addRequestMechanism<Presented extends object>(mechanism: RequestMechanism<Presented>): void {
    const {
      name,
      automatic,
      stage = mechanism.lastResort === true ? 'logout' : 'httpBasic',
    } = checkMechanism('addRequestMechanism()', mechanism, ['read', 'verify']);
    if (typeof automatic !== 'boolean') {
      throw new ConfigurationError(
        `The mechanism '${name}' must set automatic: true if a browser sends its credentials by itself, and else false.`,
      );
    }
    if (mechanism.securityScheme)
      checkSecurityScheme(`The securityScheme of '${name}'`, mechanism.securityScheme);
    this.requestMechanisms.push(mechanism);
    const { policy, features } = this.parts;
    features.push({
      filters: {
        [stage]: (exchange: Exchange) =>
          exchange.authenticatedBy ? 'next' : authenticateRequest(exchange, policy, mechanism),
      },
      credentials: { automatic, arePresented: (req) => mechanism.read(req) !== undefined },
      challenge:
        mechanism.challengeFor ??
        ((_exchange, error) => (error instanceof AuthenticationError ? mechanism.challenge : undefined)),
    });
  }

  addEndpoint(endpoint: ExtensionEndpoint): void {
    const { method, path, needsLogin, csrf, stage } = checkMethods('addEndpoint()', endpoint, ['handle']);
    if (
      !/^[A-Z]+$/.test(method) ||
      typeof needsLogin !== 'boolean' ||
      ![undefined, 'always', 'skip', 'if-logged-in'].includes(csrf)
    ) {
      throw new ConfigurationError(
        `The endpoint ${path} needs a method in capitals, needsLogin as true or false, and csrf as 'always', 'skip', 'if-logged-in' or absent.`,
      );
    }
    const route: Route = {
      method,
      path,
      needsLogin,
      csrf: endpoint.crossSite ? 'skip' : csrf,
      handle({ req, res, path: requested }) {
        if (endpoint.crossSite) abandonSession(req);
        req.params = paramsOf(path, requested);
        return andThen(endpoint.handle(req, res), () => 'answered');
      },
    };
    this.parts.features.push({
      filters: { [stage ?? 'login']: serveEndpoints([route], { knowsCaller: !stage }) },
      endpoints: [route],
    });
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
    if (!(['complete', 'resume', 'revoke'] as const).some((method) => typeof step?.[method] === 'function'))
      throw new ConfigurationError(
        'addLoginStep() needs an object with a complete(), resume() or revoke() method.',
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

function checkMechanism<T extends { readonly name: string }>(
  place: string,
  mechanism: T,
  methods: (keyof T & string)[],
): T {
  checkMethods(place, mechanism, methods);
  if (typeof mechanism.name === 'string' && /^[a-z][\w-]*$/i.test(mechanism.name)) return mechanism;
  throw new ConfigurationError(`${place} needs a name of letters, digits and '-', such as 'pin'.`);
}
