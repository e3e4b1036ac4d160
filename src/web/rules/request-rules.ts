import { ConfigurationError } from '../../core/errors.js';
import { OF_ACCESS, OF_RULES, withSpringAdvice } from '../../core/spring-methods.js';
import {
  covers,
  describeMatcher,
  parseMatchers,
  type Matcher,
  type RequestMatcher,
} from '../paths/request-matcher.js';
import { compileWebRule, type RequestPredicate, type WebRule, type WebRuleOptions } from './web-rule.js';

export interface UrlRule extends RequestMatcher, WebRule {}

type Names = [string, ...string[]];

/** Says who may make the requests just named. */
export interface RequestAccess {
  permitAll(): RequestRules;
  /** Like `permitAll()`, for static files. A GET or HEAD stays anonymous, so it reads no user, token or login. */
  publicFiles(): RequestRules;
  denyAll(): RequestRules;
  authenticated(): RequestRules;
  /** Logged in, and not merely by a remember-me cookie. */
  fullyAuthenticated(): RequestRules;
  anonymous(): RequestRules;
  hasRole(role: string): RequestRules;
  hasAnyRole(...roles: Names): RequestRules;
  hasAllRoles(...roles: Names): RequestRules;
  hasAuthority(authority: string): RequestRules;
  hasAnyAuthority(...authorities: Names): RequestRules;
  hasAllAuthorities(...authorities: Names): RequestRules;
  /** The login has this factor, and proved it within `maxAge`, such as `'5m'`. */
  hasFactor(factor: string, maxAge?: string): RequestRules;
  /** The login has two factors. */
  multiFactor(): RequestRules;
  access(rule: string | RequestPredicate, options?: WebRuleOptions): RequestRules;
}

/** The URL rules of a chain. The first that matches decides; a request that matches none is denied. */
export interface RequestRules {
  /** Takes an optional method, then path patterns, RegExps or functions. */
  requestMatchers(methodOrPattern: Matcher, ...patterns: Matcher[]): RequestAccess;
  anyRequest(): RequestAccess;
}

/** Runs the app's declarations and returns the rules that they made. */
export function collectRules(declarations: readonly ((rules: RequestRules) => unknown)[]): UrlRule[] {
  const collected: UrlRule[] = [];
  const declared = new Map<UrlRule, readonly unknown[]>();
  let pending: RequestMatcher | undefined;

  function checkNothingPending(): void {
    if (!pending) return;
    throw new ConfigurationError(
      `The rule for ${describeMatcher(pending)} does not say who may pass. End it with a call such as .authenticated().`,
    );
  }

  function add(
    matcher: RequestMatcher,
    source: string | RequestPredicate,
    options: WebRuleOptions,
    isPublicFile: boolean,
  ): void {
    const place = describeMatcher(matcher);
    const earlier = collected.find((rule) => covers(rule, matcher));
    const added = {
      ...matcher,
      isPublicFile,
      ...compileWebRule(place, source, options, matcher.pattern.variables),
    };
    // Each pattern fills its variables in its own way, so equal rules that read them may still disagree.
    const variables = typeof source === 'string' ? added.rule.variables : matcher.pattern.variables;
    const verdict = [
      source,
      isPublicFile,
      options.functions,
      options.types,
      variables.length > 0 && matcher.pattern.source,
    ];
    if (earlier && declared.get(earlier)?.every((part, index) => part === verdict[index])) return;
    if (earlier) {
      throw new ConfigurationError(
        `The rule for ${place} can never apply, because ${describeMatcher(earlier)} comes first and covers it. ` +
          'Put the narrower rule first.',
      );
    }
    collected.push(added);
    declared.set(added, verdict);
  }

  const rules: RequestRules = {
    anyRequest: () => rules.requestMatchers('/**'),
    requestMatchers(...parts) {
      checkNothingPending();
      const matchers = parseMatchers('requestMatchers()', parts);
      pending = matchers[0];
      const end = (source: string | RequestPredicate, options: WebRuleOptions, isPublicFile: boolean) => {
        pending = undefined;
        for (const matcher of matchers) add(matcher, source, options, isPublicFile);
        return rules;
      };
      const access = {
        ...accessVerbs((source, options = {}) => end(source, options, false)),
        publicFiles: () => end('permitAll', {}, true),
      };
      return withSpringAdvice(access, OF_ACCESS);
    },
  };

  withSpringAdvice(rules, OF_RULES);
  for (const declare of declarations) declare(rules);
  checkNothingPending();
  if (collected.length === 0) {
    throw new ConfigurationError(
      'authorizeHttpRequests() declared no rule. Add .anyRequest().authenticated().',
    );
  }
  return collected;
}

/** Each verb is an expression, so that rules, guards and decorators share one evaluator. */
function accessVerbs(access: RequestAccess['access']): Omit<RequestAccess, 'publicFiles'> {
  const calling =
    (name: string) =>
    (...values: string[]): RequestRules => {
      if (values.length === 0 || values.some((value) => typeof value !== 'string' || value === '')) {
        throw new ConfigurationError(`${name}() needs names as separate, non-empty strings.`);
      }
      return access(`${name}(${values.map((value) => `'${value.replaceAll("'", "''")}'`).join(', ')})`);
    };
  return {
    permitAll: () => access('permitAll'),
    denyAll: () => access('denyAll'),
    authenticated: () => access('isAuthenticated()'),
    fullyAuthenticated: () => access('isFullyAuthenticated()'),
    anonymous: () => access('isAnonymous()'),
    hasRole: calling('hasRole'),
    hasAnyRole: calling('hasAnyRole'),
    hasAllRoles: calling('hasAllRoles'),
    hasAuthority: calling('hasAuthority'),
    hasAnyAuthority: calling('hasAnyAuthority'),
    hasAllAuthorities: calling('hasAllAuthorities'),
    hasFactor: calling('hasFactor') as RequestAccess['hasFactor'],
    multiFactor: () => access('isMultiFactor()'),
    access,
  };
}
