// Spring's methods that have another name here, or none. Each throws advice in place of a TypeError.
import { ConfigurationError } from './errors.js';
import { adviceByOptionName } from './spring-names.js';

type AdviceByName = Readonly<Record<string, string>>;

const MATCHERS = 'Use requestMatchers().';
const CHAIN_MATCHER =
  'Use securityMatcher() for the chain, or requestMatchers() inside authorizeHttpRequests().';

export const OF_BUILDER: AdviceByName = {
  ...adviceByOptionName(),
  and: 'Remove it: each method returns the builder.',
  disable: 'Use csrf(false) or loginThrottle(false). Ways to log in are off unless you call them.',
  authorizeRequests: 'Use authorizeHttpRequests((auth) => auth.anyRequest().authenticated()).',
  ...Object.fromEntries(
    ['antMatcher', 'mvcMatcher', 'regexMatcher', 'requestMatcher', 'requestMatchers', 'securityMatchers'].map(
      (name) => [name, CHAIN_MATCHER],
    ),
  ),
  apply: 'Use with().',
  addFilter: 'Use addFilterBefore() or addFilterAfter().',
  addFilterAt: 'Use addFilterBefore() or addFilterAfter().',
  anonymous: 'Remove it: a caller without a login is always anonymous.',
  authenticationManager: 'Use authenticationProvider().',
  requiresChannel: 'Use redirectToHttps().',
  requestCache: 'Remove it: formLogin() returns to the page that was asked for.',
  saml2Login: "Use with(saml2Login(…)), from 'portcullis-security/saml'.",
  oneTimeTokenLogin: "Use with(oneTimeTokenLogin(…)), from 'portcullis-security/accounts'.",
  webAuthn: "Use with(passkeys(…)), from 'portcullis-security/mfa'.",
};

export const OF_RULES: AdviceByName = {
  antMatchers: MATCHERS,
  mvcMatchers: MATCHERS,
  pathMatchers: MATCHERS,
  regexMatchers: 'Use requestMatchers() with a RegExp. Add ^ and $, because Spring matches the whole path.',
  anyExchange: 'Use anyRequest().',
  dispatcherTypeMatchers: 'Remove this rule: Express has no forward or error dispatch.',
  and: 'Remove it, and call the next method after the closing bracket of authorizeHttpRequests().',
};

export const OF_ACCESS: AdviceByName = {
  hasIpAddress: `Use access("hasIpAddress('10.0.0.0/8')").`,
  rememberMe: "Use access('isRememberMe()').",
  not: `Use an expression, as in access("not hasRole('GUEST')").`,
};

/** Adds hidden methods that throw the advice. A name that `target` has stays as it is. */
export function withSpringAdvice<T extends object>(target: T, adviceByName: AdviceByName): T {
  for (const [name, advice] of Object.entries(adviceByName)) {
    if (name in target) continue;
    const value = (): never => {
      throw new ConfigurationError(`Portcullis has no ${name}() here. ${advice}`);
    };
    Object.defineProperty(target, name, { value, writable: true, configurable: true });
  }
  return target;
}
