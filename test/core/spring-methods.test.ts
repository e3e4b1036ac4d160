import { ConfigurationError, httpSecurity } from 'portcullis-security';
import { expect, test } from 'vitest';

const withRules = (declare) => (http) => http.authorizeHttpRequests(declare).build();

test.each([
  [(http) => http.authorizeRequests(), 'Use authorizeHttpRequests('],
  [(http) => http.authorizeHttpRequests().anyRequest(), 'needs a function'],
  [(http) => http.httpBasic().and(), 'each method returns the builder'],
  [(http) => http.csrf().disable(), 'csrf(false)'],
  [(http) => http.formLogin().loginPage('/in'), 'In formLogin(): Use loginPath'],
  [(http) => http.antMatcher('/api/**'), 'securityMatcher()'],
  [withRules((auth) => auth.antMatchers('/a')), 'Use requestMatchers()'],
  [withRules((auth) => auth.anyRequest().authenticated().and()), 'closing bracket'],
  [withRules((auth) => auth.anyRequest().hasIpAddress('::1')), 'access("hasIpAddress('],
])("Spring's %s gets advice", (configure, advice) => {
  expect(() => configure(httpSecurity())).toThrow(ConfigurationError);
  expect(() => configure(httpSecurity())).toThrow(advice);
});

test('the expressions in the advice are valid', () => {
  for (const rule of ["hasIpAddress('10.0.0.0/8')", 'isRememberMe()', "not hasRole('GUEST')"])
    expect(() => withRules((auth) => auth.anyRequest().access(rule))(httpSecurity())).not.toThrow();
});
