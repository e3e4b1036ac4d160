import { httpSecurity, type Security } from 'portcullis-security';
import { userBody, type Users } from './users.js';

export function createSecurity(users: Users, secret: string | undefined): Security {
  return httpSecurity()
    .strict()
    .userDetailsService(users)
    .passwordEncoder(users.encoder)
    .jwt({ secret, accessTokenTtl: '60d', nameClaim: 'user.id', validate: (claims) => 'user' in claims })
    .bearerToken({ schemes: ['Token'] })
    .tokenEndpoints({
      basePath: '/api/users',
      usernameField: 'user.email',
      passwordField: 'user.password',
      refresh: false,
      response: ({ accessToken }, { principal }) => userBody(principal, accessToken),
    })
    .authorizeHttpRequests((auth) => {
      auth.requestMatchers('POST', '/api/users').permitAll();
      auth.requestMatchers('GET', '/api/profiles/*').permitAll();
      auth.anyRequest().authenticated();
    })
    .build();
}
