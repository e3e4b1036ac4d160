import express, { type Express } from 'express';
import { httpSecurity, type UserDetailsService } from 'portcullis-security';
import type { Registry } from 'prom-client';

/** Serves the registry to an ADMIN. Prometheus logs in with the `basic_auth` of its scrape job. */
export function createApp(users: UserDetailsService, registry: Registry): Express {
  const security = httpSecurity()
    .strict()
    .userDetailsService(users)
    .httpBasic()
    .authorizeHttpRequests((auth) =>
      auth.requestMatchers('/metrics').hasRole('ADMIN').anyRequest().authenticated(),
    )
    .build();

  return express()
    .use(security)
    .get('/metrics', async (_req, res) => {
      res.type(registry.contentType).end(await registry.metrics());
    })
    .use(security.errorHandler);
}
