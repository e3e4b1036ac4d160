import { createEnvironment } from '../core/environment.js';
import { ConfigurationError } from '../core/errors.js';
import { booleanOption, checkOptions } from '../core/options.js';
import { assembleAuthentication, type ChainAuthentication } from './assemble-authentication.js';
import { assembleBrowser, type BrowserSupport } from './assemble-browser.js';
import type { ChainSettings } from './chain-settings.js';
import { exceptionHandling } from '../web/exception-handling.js';
import type { ChainServices } from '../web/exchange.js';
import type { Endpoint, Feature } from '../web/feature.js';
import { orderFilters, type Link } from '../web/filter-order.js';
import { authorization } from '../web/filters/authorization.js';
import { bearerToken } from '../mechanisms/token/bearer-token.js';
import { cors } from '../web/filters/cors.js';
import { firewall } from '../web/filters/firewall.js';
import { headers } from '../web/filters/headers.js';
import { httpBasic } from '../mechanisms/basic/http-basic.js';
import { httpsRedirect } from '../web/filters/https-redirect.js';
import { tokenEndpoints } from '../mechanisms/token/token-endpoints.js';
import { read } from '../web/paths/reading.js';
import {
  describeMatcher,
  matchRequest,
  parseMatchers,
  type RequestMatcher,
} from '../web/paths/request-matcher.js';
import { collectRules, type RequestRules } from '../web/rules/request-rules.js';
import { UrlRules } from '../web/rules/url-rules.js';

export interface Chain extends ChainServices, ChainAuthentication {
  readonly logins: BrowserSupport['logins'];
  readonly csrfTokens: BrowserSupport['csrfTokens'];
  readonly matchers: readonly RequestMatcher[];
  readonly rules: UrlRules;
  readonly endpoints: readonly Endpoint[];
  readonly links: readonly Link[];
  revokeUser(username: string): Promise<void>;
}

const requireLogin = (rules: RequestRules): unknown => rules.anyRequest().authenticated();

export function assembleChain(settings: ChainSettings): Chain {
  const { beans, roleHierarchy, permissionEvaluator, events, explain, ruleDeclarations } = settings;
  if (explain) checkOptions('explain()', explain, ['exposeToClients']);
  const environment = createEnvironment({
    beans,
    roleHierarchy,
    permissionEvaluator,
    events,
    explain: Boolean(explain),
  });
  const authentication = assembleAuthentication(settings, environment.events);
  const rules = new UrlRules(
    collectRules(ruleDeclarations.length > 0 ? ruleDeclarations : [requireLogin]),
    environment.beans,
  );

  const common = [...transportFeatures(settings), ...loginFeatures(settings, authentication)];
  const browser = assembleBrowser(settings, authentication, environment.events, common);
  const features = [...common, ...browser.features, authorization(rules)];
  const matchers =
    settings.matchers.length > 0 ? [...settings.matchers] : parseMatchers('securityMatcher()', ['/**']);
  const endpoints = features.flatMap((feature) => feature.endpoints ?? []);
  checkEndpointsReachable(endpoints, matchers);

  const explainToClients = booleanOption('explain() exposeToClients', explain?.exposeToClients);
  return {
    name: matchers.map(describeMatcher).join(', '),
    environment,
    ...authentication,
    logins: browser.logins,
    csrfTokens: browser.csrfTokens,
    ...exceptionHandling(settings.exceptionHandling ?? {}, features, explainToClients),
    matchers,
    rules,
    endpoints,
    links: orderFilters(features, settings.customFilters),
    async revokeUser(username) {
      await Promise.all(
        [authentication.tokens, ...features].map(async (holder) => holder?.revokeUser?.(username)),
      );
    },
  };
}

function transportFeatures(settings: ChainSettings): Feature[] {
  const features = [firewall(settings.firewall ?? {}), headers(settings.headers ?? {})];
  if (settings.redirectToHttps) features.push(httpsRedirect(settings.redirectToHttps));
  if (settings.cors) features.push(cors(settings.cors));
  return features;
}

function loginFeatures(settings: ChainSettings, { manager, tokens }: ChainAuthentication): Feature[] {
  const features: Feature[] = [];
  if (settings.tokenEndpoints) {
    if (!tokens?.canIssue)
      throw new ConfigurationError(
        'tokenEndpoints() has no way to sign tokens. Add jwt({ secret }), or a privateKey.',
      );
    features.push(tokenEndpoints(settings.tokenEndpoints, tokens, manager));
  }
  if (settings.bearerToken || tokens || settings.issuers.length > 0) {
    features.push(bearerToken(settings.bearerToken ?? {}, manager));
  }
  if (settings.httpBasic) features.push(httpBasic(settings.httpBasic, manager));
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
