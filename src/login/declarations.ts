import { intendedName } from '../authentication/typed-name.js';
import { AuthenticationError, ConfigurationError } from '../core/errors.js';
import { andThen } from '../core/maybe-promise.js';
import { checkMethods } from '../core/options.js';
import { paramsOf, serveEndpoints, type Route } from '../web/endpoints.js';
import type { Exchange } from '../web/exchange.js';
import type { Feature } from '../web/feature.js';
import { readFields } from '../web/read-body.js';
import type { ChainConfigurer, ExtensionEndpoint, LoginMechanism, RequestMechanism } from './extension.js';
import type { LoginPolicy } from './policy.js';
import { authenticateRequest } from './request-login.js';
import { checkSecurityScheme } from './security-scheme.js';
import { abandonSession } from './sessions/express-session.js';

// Checks the mechanisms and endpoints that extensions declare, and turns them into filters.

export function serveLoginMechanism<Field extends string>(
  chain: ChainConfigurer,
  mechanism: LoginMechanism<Field>,
): void {
  const {
    name,
    label,
    fields,
    usernameField = 'username',
  } = checkMechanism('addLoginMechanism()', mechanism, ['verify']);
  const { sessionFlow, tokenFlow, offer } = chain.parts;
  if (!sessionFlow && !tokenFlow) {
    throw new ConfigurationError(
      `The mechanism '${name}' has nothing to keep its logins in. Add formLogin(), sessionManagement() or tokenEndpoints().`,
    );
  }
  const serve = (path: string, carrier: 'session' | 'tokens', csrf: 'always' | 'skip'): void =>
    chain.addEndpoint({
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
          const named = username && { [usernameField]: await intendedName(chain.users, username) };
          return mechanism.verify({ ...values, ...named }, req);
        };
        await chain.completeLogin(req, { mechanism: name, username, prove }, carrier);
      },
    });
  const tokenPath = (sessionFlow ? undefined : mechanism.path) ?? `${tokenFlow?.basePath}/login/${name}`;
  if (tokenFlow) serve(tokenPath, 'tokens', tokenFlow.csrf);
  if (!sessionFlow) return;
  const path = mechanism.path ?? `${sessionFlow.loginPath}/${name}`;
  serve(path, 'session', 'always');
  offer.forms.push({ name, label, action: path, fields });
}

export function requestFeatureOf<Presented extends object>(
  policy: LoginPolicy,
  mechanism: RequestMechanism<Presented>,
): Feature {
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
  return {
    filters: {
      [stage]: (exchange: Exchange) =>
        exchange.authenticatedBy ? 'next' : authenticateRequest(exchange, policy, mechanism),
    },
    credentials: { automatic, arePresented: (req) => mechanism.read(req) !== undefined },
    challenge:
      mechanism.challengeFor ??
      ((_exchange, error) => (error instanceof AuthenticationError ? mechanism.challenge : undefined)),
  };
}

export function endpointFeatureOf(endpoint: ExtensionEndpoint): Feature {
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
  return {
    filters: { [stage ?? 'login']: serveEndpoints([route], { knowsCaller: !stage }) },
    endpoints: [route],
  };
}

export function checkMechanism<T extends { readonly name: string }>(
  place: string,
  mechanism: T,
  methods: (keyof T & string)[],
): T {
  checkMethods(place, mechanism, methods);
  if (typeof mechanism.name === 'string' && /^[a-z][\w-]*$/i.test(mechanism.name)) return mechanism;
  throw new ConfigurationError(`${place} needs a name of letters, digits and '-', such as 'pin'.`);
}
