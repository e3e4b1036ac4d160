import express, { type Express } from 'express';
import { authenticationOf, guard, httpSecurity } from 'portcullis-security';
import { relayTo } from './relay.js';

/** The service behind. It verifies the token itself, and takes nothing on the gateway's word. */
export function createOrders(issuer: string): Express {
  const security = httpSecurity().strict().oauth2ResourceServer({ issuer, audience: 'orders' }).build();

  return express()
    .use(security)
    .get('/orders', guard("hasAuthority('SCOPE_orders:read')"), (req, res) => {
      res.json([{ id: 1, customer: authenticationOf(req).name }]);
    })
    .use(security.errorHandler);
}

/** The service in front. A caller's token must name both audiences. */
export function createGateway(issuer: string, ordersUrl: string): Express {
  const security = httpSecurity().strict().oauth2ResourceServer({ issuer, audience: 'gateway' }).build();
  const askOrders = relayTo(ordersUrl);

  return express()
    .use(security)
    .get('/account', async (req, res) => {
      res.json({ name: authenticationOf(req).name, orders: await askOrders(req, '/orders') });
    })
    .use(security.errorHandler);
}
