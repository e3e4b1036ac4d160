import express, { type Express } from 'express';
import { authenticationOf, httpSecurity, rateLimit } from 'portcullis-security';
import { apiKeyFilter, type Clients } from './api-key.js';

export function createApp(clients: Clients, requestsPerMinute = 600): Express {
  const security = httpSecurity()
    .strict()
    .addFilterBefore(apiKeyFilter(clients), 'bearerToken')
    // After the filter, the limit counts by client.
    .addFilterAfter(rateLimit({ limit: requestsPerMinute, window: '1m' }), 'apiKey')
    .authorizeHttpRequests((auth) => auth.requestMatchers('GET', '/reports').hasAuthority('reports:read'))
    .build();

  return express()
    .use(security)
    .get('/reports', (req, res) => {
      res.json({ client: authenticationOf(req).name, reports: [] });
    })
    .use(security.errorHandler);
}
