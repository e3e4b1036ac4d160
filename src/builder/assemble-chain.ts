import { createEnvironment } from '../core/environment.js';
import { ConfigurationError } from '../core/errors.js';
import { booleanOption, checkOptions } from '../core/options.js';
import { inheritGuardsIn } from '../method/inheritance.js';
import { noteChainPrefix } from '../core/roles.js';
import { checkAppNames } from '../expression/rule.js';
import { basePathOption } from '../web/browser/locations.js';
import { checkCatalogue } from '../login/messages/catalogue.js';
import { exceptionHandling } from '../web/exception-handling.js';
import type { ChainServices, Exchange } from '../web/exchange.js';
import type { Endpoint, Feature } from '../web/feature.js';
import { orderFilters, type Link } from '../web/filter-order.js';
import { authorization } from '../web/filters/authorization.js';
import { cors } from '../web/filters/cors.js';
import { firewall } from '../web/filters/firewall.js';
import { headers } from '../web/filters/headers.js';
import { httpsRedirect } from '../web/filters/https-redirect.js';
import { reportExpressSyntax } from '../web/paths/express-syntax.js';
import { read } from '../web/paths/reading.js';
import {
  describeMatcher,
  matchRequest,
  parseMatchers,
  type RequestMatcher,
} from '../web/paths/request-matcher.js';
import { collectRules, type RequestRules } from '../web/rules/request-rules.js';
import { UrlRules } from '../web/rules/url-rules.js';
import { assembleAuthentication, type ChainAuthentication } from './assemble-authentication.js';
import { assembleLogins, type ChainLogins } from './assemble-logins.js';
import type { ChainSettings } from './chain-settings.js';
import { keepLoginsThroughUpgrades } from './hash-upgrades.js';
import { linkChooser } from './public-files.js';
import { checkExplicitStores } from './strict-checks.js';

export interface Chain extends ChainServices, ChainAuthentication {
  readonly settings: ChainSettings;
  readonly policy: ChainAuthentication['policy'];
  readonly sessions: ChainLogins['sessions'];
  readonly directory: ChainLogins['directory'];
  readonly csrfTokens: ChainLogins['csrfTokens'];
  readonly requestMechanisms: ChainLogins['requestMechanisms'];
  /** The chains of the same app that this one knows of, itself first. */
  readonly neighbours: Set<Chain>;
  readonly matchers: readonly RequestMatcher[];
  readonly rules: UrlRules;
  readonly endpoints: readonly Endpoint[];
  readonly features: readonly Feature[];
  readonly links: readonly Link[];
  /** `links`, or fewer for a public file. */
  linksFor(exchange: Exchange): readonly Link[];
  revokeUser(username: string): Promise<void>;
}

const requireLogin = (rules: RequestRules): unknown => rules.anyRequest().authenticated();

export function assembleChain(settings: ChainSettings): Chain {
  const { beans, roleHierarchy, permissionEvaluator, events, explain, ruleDeclarations } = settings;
  if (explain) checkOptions('explain()', explain, ['exposeToClients']);
  inheritGuardsIn(beans);
  inheritGuardsIn({ permissionEvaluator });
  const environment = createEnvironment({
    rolePrefix: settings.rolePrefix,
    functions: settings.functions,
    types: settings.types,
    beans,
    roleHierarchy,
    permissionEvaluator,
    events,
    explain: Boolean(explain),
  });
  noteChainPrefix(environment.rolePrefix);
  const matchers =
    settings.matchers.length > 0 ? [...settings.matchers] : parseMatchers('securityMatcher()', ['/**']);
  const name = matchers.map(describeMatcher).join(', ');
  const authentication = assembleAuthentication(settings, name, environment.events);
  authentication.factors.environment = environment;
  const rules = new UrlRules(
    collectRules(ruleDeclarations.length > 0 ? ruleDeclarations : [requireLogin]),
    environment.beans,
  );
  for (const { rule } of rules.all) checkAppNames(rule, environment);
  for (const { pattern } of [...matchers, ...rules.all])
    reportExpressSyntax(pattern, authentication.policy.strictness);

  const { sessions, csrf, csrfTokens, ...logins } = assembleLogins(
    settings,
    authentication,
    environment.events,
  );
  const transport = transportFeatures(settings);
  const features = [...transport, ...logins.features, authorization(rules), ...(csrf ? [csrf] : [])];
  checkExplicitStores(settings, authentication, logins.memoryStores);
  const endpoints = features.flatMap((feature) => feature.endpoints ?? []);
  checkEndpointsReachable(endpoints, matchers);
  const { customFilters } = settings;
  const links = orderFilters(features, customFilters);

  const explainToClients = booleanOption('explain() exposeToClients', explain?.exposeToClients);
  const chain: Chain = {
    name,
    settings,
    basePath: settings.basePath === undefined ? undefined : basePathOption(settings.basePath),
    neighbours: new Set(),
    environment,
    ...authentication,
    sessions,
    csrf,
    csrfTokens,
    directory: logins.directory,
    requestMechanisms: logins.requestMechanisms,
    loginPagePath: logins.loginPagePath,
    logoutPath: logins.logoutPath,
    messages: settings.messages && checkCatalogue(settings.messages),
    ...exceptionHandling(settings.exceptionHandling ?? {}, features, explainToClients),
    matchers,
    rules,
    endpoints,
    features,
    links,
    linksFor: linkChooser(links, {
      rules,
      endpoints,
      transport,
      customFilters,
      hasSessions: Boolean(sessions),
    }),
    async revokeUser(username) {
      await Promise.all(
        [authentication.tokens ?? authentication.factors, ...features].map(async (holder) =>
          holder?.revokeUser?.(username),
        ),
      );
    },
  };
  chain.neighbours.add(chain);
  keepLoginsThroughUpgrades(chain.passwordProviders, chain.neighbours);
  return chain;
}

function transportFeatures(settings: ChainSettings): Feature[] {
  const features = [firewall(settings.firewall ?? {}), headers(settings.headers ?? {})];
  if (settings.redirectToHttps) features.push(httpsRedirect(settings.redirectToHttps));
  if (settings.cors) features.push(cors(settings.cors));
  return features;
}

function checkEndpointsReachable(endpoints: readonly Endpoint[], matchers: readonly RequestMatcher[]): void {
  for (const { method, path } of endpoints) {
    if (matchers.some((matcher) => matchRequest(matcher, method, read(path)))) continue;
    throw new ConfigurationError(
      `This chain serves ${method} ${path}, but its securityMatcher() leaves that path out. Add the path, or move the endpoint.`,
    );
  }
}
