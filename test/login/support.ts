import express from 'express';
import { authenticationOf, createAuthentication, csrfToken, securityFilterChains } from 'portcullis-security';
import { serve } from '../support/http.js';
import { newVisitor, PlainStore, sessions } from '../support/site.js';
import { encoder, PASSWORD, SECRET, securityWithUsers } from '../support/users.js';

export const ADA = {
  id: 1,
  username: 'ada',
  password: await encoder.encode(PASSWORD),
  authorities: ['ROLE_ADMIN'],
};
export const OTHER_HASH = await encoder.encode('another long passphrase');
export const OTHER_SECRET = [...SECRET].reverse().join('');

/** The request options that make `proving` give its proof for one request. */
export const PROOF = { headers: { 'x-proof': 'yes' } };

export const named = (name, fields) => createAuthentication({ name, authorities: [], ...fields });
export const extension = (configure, name = 'test') => ({ name, configure });
export const step = (declared, name = 'step') => extension((chain) => chain.addLoginStep(declared), name);

/** A user service that reads `rows` on each call. */
export const serviceOf = (rows) => ({
  loadUserByUsername: async (name) => structuredClone(rows.find(({ username }) => username === name)),
});

export const withCarriers = (users, jwt) =>
  securityWithUsers(users)
    .formLogin()
    .jwt({ secret: SECRET, ...jwt })
    .tokenEndpoints();

/** Offers a proof to each carrier: with `PROOF`, and at `POST /prove/session` and `POST /prove/tokens`. */
export function proving(prove) {
  return extension((chain) => {
    chain.addRequestMechanism({
      name: 'proof',
      automatic: false,
      read: (req) => req.get('x-proof') && {},
      verify: () => prove(chain),
    });
    chain.addEndpoint({
      method: 'POST',
      path: '/prove/:carrier',
      needsLogin: false,
      csrf: 'skip',
      handle: (req) =>
        chain.completeLogin(req, { mechanism: 'proof', prove: () => prove(chain) }, req.params.carrier),
    });
  }, 'proof');
}

/** Serves one or more chains. `/public/**` is open, and every other path answers a caller with their identity. */
export async function startApp(builders, { store = new PlainStore(), routes } = {}) {
  const chains = [builders].flat().map((builder) =>
    builder
      .authorizeHttpRequests((rules) => {
        rules.requestMatchers('/public/**').permitAll();
        rules.requestMatchers('/settings').fullyAuthenticated();
        rules.anyRequest().authenticated();
      })
      .build(),
  );
  const outages = [];
  for (const { events } of chains) events.on('serviceFailure', ({ error }) => outages.push(error));
  const [security] = chains;
  const app = express()
    .set('env', 'test')
    .set('trust proxy', 'loopback')
    .use(sessions({ store }), chains.length > 1 ? securityFilterChains(...chains) : security);
  routes?.(app);
  app.get('/public/token', (req, res) => res.json(csrfToken(req)));
  app.use((req, res) => res.json({ ...authenticationOf(req) }), security.errorHandler);
  const { send } = await serve(app);

  const visitor = (cookies) => newVisitor(send, '', cookies);
  return {
    send,
    security,
    store,
    outages,
    visitor,
    statusOf: async ({ accessToken: token }, path = '/me') => (await send(path, { token })).status,
    tokensOf: async (username, { base = '/api/auth', password = PASSWORD, headers } = {}) =>
      (await send(`${base}/login`, { json: { username, password }, headers })).body,
    tokensByProof: async () => (await send('/prove/tokens', { json: {} })).body,
    async browserOf(username, fields) {
      const browser = visitor();
      await browser.logIn(username, fields);
      return browser;
    },
  };
}

/** Changes each record of a `PlainStore` in place. */
export function editRecords({ records }, edit) {
  for (const [key, text] of records) {
    const record = JSON.parse(text);
    edit(record);
    records.set(key, JSON.stringify(record));
  }
}
