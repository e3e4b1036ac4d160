/** What to write for an option that Spring spells differently, by the method that was given it. */
const OURS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  'formLogin()': {
    loginPage: 'Use loginPath, and page to render your own.',
    usernameParameter: 'Use usernameField.',
    passwordParameter: 'Use passwordField.',
    alwaysUse: 'Use alwaysUseDefaultSuccessUrl.',
    successForwardUrl: 'Use defaultSuccessUrl or successHandler.',
    failureForwardUrl: 'Use failureUrl or failureHandler.',
    permitAll: 'Remove it: the login page is always open.',
  },
  'oauth2Login()': {
    loginPage: 'Use loginPath, and page to render your own.',
    alwaysUse: 'Use alwaysUseDefaultSuccessUrl.',
    clientRegistrationRepository: 'Use providers.',
    userInfoEndpoint: "Use a provider's userInfo and authorities, or linkUser.",
    permitAll: 'Remove it: the login page is always open.',
  },
  'logout()': {
    logoutUrl: 'Use logoutPath.',
    logoutRequestMatcher: 'Use logoutPath. A logout is always a POST.',
    logoutSuccessUrl: 'Use successUrl.',
    logoutSuccessHandler: 'Use successHandler.',
    addLogoutHandler: 'Use handlers, which is a list of functions.',
    invalidateHttpSession: 'Remove it: a logout always ends the session.',
    clearAuthentication: 'Remove it: a logout always clears the authentication.',
    permitAll: 'Remove it: the logout path is always open.',
    disable: 'A chain with a login page always serves a logout. Move it with logoutPath.',
  },
  'csrf()': {
    disable: 'Use csrf(false).',
    ignoringRequestMatchers: 'Use exempt.',
    ignoringAntMatchers: 'Use exempt.',
    csrfTokenRepository: 'For a token in a cookie, use spa: true.',
  },
  'rememberMe()': {
    tokenValiditySeconds: "Use idleTtl, such as '14d'.",
    rememberMeCookieName: 'Use cookieName.',
    tokenRepository: 'Use store.',
    key: 'Remove it: the cookie is a random token, and needs no key.',
    useSecureCookie: 'Remove it: the cookie is Secure over HTTPS.',
    userDetailsService: "Use the chain's userDetailsService().",
  },
  'sessionManagement()': {
    sessionCreationPolicy: "Use policy, with 'if-required' or 'stateless'.",
    sessionFixation: 'Remove it: a login always changes the session id.',
    sessionConcurrency: 'Use maximumSessions.',
    sessionRegistry: 'Use store.',
    disable: "Use policy: 'stateless'.",
  },
  'exceptionHandling()': {
    defaultAuthenticationEntryPointFor: 'Use entryPoints: [{ matcher, handler }].',
    accessDeniedPage: 'Use accessDeniedHandler.',
  },
  'httpBasic()': {
    realmName: 'Use realm.',
    authenticationEntryPoint: 'Use exceptionHandling({ authenticationEntryPoint }).',
  },
  'cors()': {
    allowedOrigins: 'Use origins.',
    allowedOriginPatterns: 'Use origins.',
    allowedMethods: 'Use methods.',
    allowCredentials: 'Use credentials.',
    configurationSource: 'Use origins, methods and credentials.',
  },
  'headers()': {
    httpStrictTransportSecurity: 'Use hsts.',
    disable: 'Set single headers to false, such as frameOptions: false.',
  },
  'firewall()': {
    allowUrlEncodedSlash: 'Use allowEncodedSlash.',
    allowUrlEncodedPercent: 'Use allowEncodedPercent.',
    allowUrlEncodedDoubleSlash: 'Use allowEncodedUrls, which is a list of path patterns.',
    allowedHttpMethods: 'Use allowMethods.',
  },
  'oauth2ResourceServer()': {
    jwt: 'Put issuer and audience at the top level.',
    issuerUri: 'Use issuer.',
    jwkSetUri: 'Use jwksUri.',
    audiences: 'Use audience.',
    jwsAlgorithms: 'Use algorithms.',
    opaqueToken: 'Use introspection.',
    principalClaimName: 'Use nameClaim.',
    authoritiesClaimName: 'Use authorities: [{ claim, prefix }], with defaultAuthorities: false.',
    authorityPrefix: 'Use authorities: [{ claim, prefix }], with defaultAuthorities: false.',
    jwtAuthenticationConverter: 'Use authorities and nameClaim.',
    proxy: "Use dispatcher, with undici's ProxyAgent.",
  },
};

const OFF_BY_DEFAULT = [
  'formLogin',
  'oauth2Login',
  'httpBasic',
  'rememberMe',
  'cors',
  'oauth2ResourceServer',
];

/** A sentence that gives our name for one of Spring's, or undefined. */
export function adviceForSpringName(place: string, name: string): string | undefined {
  if (name === 'disable' && OFF_BY_DEFAULT.includes(place.replace('()', '')))
    return `It is off unless you call it, so remove ${place}.`;
  const names = Object.hasOwn(OURS, place) ? OURS[place] : undefined;
  return names && Object.hasOwn(names, name) ? names[name] : undefined;
}

/** For options that Spring sets with a chained call, as in `formLogin().loginPage('/in')`. */
export function adviceByOptionName(): Record<string, string> {
  const byName: Record<string, string> = {};
  for (const [place, names] of Object.entries(OURS)) {
    for (const [name, advice] of Object.entries(names))
      byName[name] = `${byName[name] ?? 'Pass options as an object.'} In ${place}: ${advice}`;
  }
  return byName;
}
